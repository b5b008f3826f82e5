#!/bin/bash
# dist.sh BIN DIST VERSION ARCH... packs what make has built in BIN: for this host, a
# tarball that unpacks into any prefix and a Debian package; for each ARCH, the static
# program by itself.
set -euo pipefail
umask 022
bin=$1 dist=$2 version=${3#v}
shift 3

# Debian's versions start with a digit, and an untagged build precedes every release.
[[ $version =~ ^[0-9]+\. ]] || version=0~$(git rev-list --count HEAD 2>/dev/null || echo 0).$version
version=${version//-/+}
name=cellproof-$version-$(go env GOOS)-$(go env GOARCH)

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
packaging/install.sh "$bin" "$stage/$name"

packaging/licences.sh >"$stage/$name/share/doc/cellproof/THIRD-PARTY"

mkdir -p -- "$dist"
tar -C "$stage" --owner=0 --group=0 --sort=name -czf "$dist/$name.tar.gz" "$name"
echo "$dist/$name.tar.gz"

install -D -m 644 -t "$dist/static" LICENSE "$stage/$name/share/doc/cellproof/THIRD-PARTY"
for architecture; do
	install -m 755 -- "$bin/cellproof-linux-$architecture" "$dist/static"
	echo "$dist/static/cellproof-linux-$architecture"
done

if ! command -v dpkg-deb >/dev/null; then
	echo "There is no dpkg-deb, so there is no Debian package." >&2
	exit 0
fi
root=$stage/deb architecture=$(dpkg --print-architecture) libc=$(getconf GNU_LIBC_VERSION)
mkdir -p "$root/DEBIAN"
mv "$stage/$name" "$root/usr"
mv "$root/usr/share/zsh/"{site-functions,vendor-completions}
cp "$root/usr/share/doc/cellproof/"{LICENSE,copyright}
install packaging/postinst.sh "$root/DEBIAN/postinst"
echo 'activate-noawait ldconfig' >"$root/DEBIAN/triggers"
cat >"$root/DEBIAN/control" <<END
Package: cellproof
Version: $version
Architecture: $architecture
Maintainer: ${MAINTAINER:-$(git log -1 --format='%an <%ae>' 2>/dev/null || echo Cellproof)}
Installed-Size: $(du -sk "$root/usr" | cut -f1)
Depends: libc6 (>= ${libc#glibc })
Section: net
Priority: optional
Description: free5GC's AMF, protected against fake base stations
 The hooked AMF, the core PKG, the UDM proxy, the key tools, the lab, and the
 C library for gNBs and UEs.
END
package=$dist/cellproof_${version}_$architecture.deb
dpkg-deb --root-owner-group -Zgzip --build "$root" "$package" >/dev/null
echo "$package"
