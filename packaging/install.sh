#!/bin/bash
# install.sh BIN PREFIX     installs what make has built in BIN
# install.sh --remove PREFIX
set -euo pipefail
umask 022
bin=$1 prefix=$2

# put MODE SOURCE TARGET handles one file.
put() {
	if [[ $bin == --remove ]]; then
		rm -f -- "$prefix/$3"
	else
		install -D -m "$1" -- "$2" "$prefix/$3"
	fi
}

completion() { [[ $bin == --remove ]] || "$bin/cellproof" completion "$1"; }

# manual lists the pages and the files that they link to, which keep their paths so
# that no link is dead in the installed copy.
manual() {
	local path pages=(README.md CONTRIBUTING.md docs/*.md {models,ueransim-patches}/README.md)
	# Each "DIR/PAGE:LINK" becomes DIR/LINK. A dead link is for test/docs to report.
	grep -HoP '\]\(\K[^#):]+(?=[#)])' "${pages[@]}" | sed 's|[^/]*:||' |
		xargs -d '\n' realpath -m --relative-to=. -- LICENSE docs "${pages[@]}" | sort -u |
		while read -r path; do
			[[ ! -e $path ]] || find "$path" -type f
		done | sort -u
}

put 755 "$bin/cellproof" bin/cellproof
put 644 "$bin/libcellproof.so" lib/libcellproof.so
put 644 cmd/libcellproof/cellproof.h include/cellproof.h
put 644 config/systemd/sysusers.conf lib/sysusers.d/cellproof.conf
for file in config/systemd/*.service; do
	put 644 "$file" "lib/systemd/system/${file##*/}"
done
for file in config/*.yaml config/{scenarios,grafana,prometheus,wireshark}/*; do
	put 644 "$file" "share/cellproof/${file#config/}"
done
while read -r file; do
	put 644 "$file" "share/cellproof/$file"
done < <(find deploy/helm deploy/kustomize -type f)
while read -r file; do
	put 644 "$file" "share/doc/cellproof/$file"
done < <(manual)
put 644 <(completion bash) share/bash-completion/completions/cellproof
put 644 <(completion zsh) share/zsh/site-functions/_cellproof

# Under this name the program is the AMF. The name is too common for bin.
amf=$prefix/lib/cellproof/amf
if [[ $bin == --remove ]]; then
	rm -f -- "$amf"
	for dir in lib/cellproof share/cellproof share/doc/cellproof; do
		[[ ! -d $prefix/$dir ]] || find "$prefix/$dir" -depth -type d -empty -delete
	done
else
	mkdir -p -- "${amf%/*}"
	ln -sfn -- ../../bin/cellproof "$amf"
fi
