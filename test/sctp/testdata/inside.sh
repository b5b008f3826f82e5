#!/bin/sh
# Runs the tests beside this file, in a new network namespace or as the first
# process of User-mode Linux.
set -eu
here=$(dirname "$0")
export PATH="$here:/usr/sbin:/usr/bin:/sbin:/bin" CELLPROOF_SCTP_INSIDE=1

if [ $$ = 1 ]; then
	trap 'echo o >/proc/sysrq-trigger; sleep 60' EXIT
	mount -t proc proc /proc
	mount -t tmpfs tmpfs /run # the host's files are read-only, and cannot be sockets
	export TMPDIR=/run
	mkdir /run/lib
	ln -s /usr/lib/uml/modules /run/lib/modules
	modprobe --dirname /run sctp
	# This kernel has no HMAC to sign cookies with, and would refuse to listen.
	echo none >/proc/sys/net/sctp/cookie_hmac_alg
fi

ip link set lo up
# By default a silent peer is given up after minutes.
echo 500 >/proc/sys/net/sctp/hb_interval
sctp.test -test.v
