#!/bin/sh
# No unit is enabled or restarted: an AMF that restarts forgets its UEs.
set -e
if [ "$1" = configure ] && [ -z "$DPKG_ROOT" ] && [ -d /run/systemd/system ]; then
	systemd-sysusers cellproof.conf
	systemctl daemon-reload
fi
