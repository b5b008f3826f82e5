#!/bin/bash
# image.sh PROGRAM ARCH IMAGE [BASE] builds the container image IMAGE from a static
# cellproof: from scratch, or laid over BASE.
set -euo pipefail
umask 022
program=$1 architecture=$2 image=$3 base=${4:-}

context=$(mktemp -d)
trap 'rm -rf "$context"' EXIT
root=$context/program
install -D -m 755 -- "$program" "$root/usr/local/bin/cellproof"
install -D -m 644 LICENSE "$root/usr/local/share/doc/cellproof/LICENSE"
packaging/licences.sh >"$root/usr/local/share/doc/cellproof/THIRD-PARTY"
install -d "$root/free5gc"
ln -s ../usr/local/bin/cellproof "$root/free5gc/amf"
# Any user may run the AMF, and so make its status socket.
install -d -m 1777 "$root/run/cellproof" "$context/bare/tmp"
cp deploy/Dockerfile "$context"

options=(--target alone)
[[ -z $base ]] || options=(--target layer --build-arg "BASE=$base")
"${DOCKER:-docker}" build --force-rm --platform "linux/$architecture" "${options[@]}" --tag "$image" "$context"
