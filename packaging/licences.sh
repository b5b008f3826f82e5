#!/bin/bash
# licences.sh prints the licences of the modules that the binaries hold, which must
# go with them.
set -euo pipefail

go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/cellproof ./cmd/libcellproof |
	sort -u | cat - <(echo "Go $(go env GOROOT)") |
	while read -r module dir; do
		printf '\n==== %s\n\n' "$module"
		find "$dir" -maxdepth 1 -type f \( -iname 'licen[sc]e*' -o -iname 'notice*' -o -iname 'copying*' \) -exec cat {} +
	done
