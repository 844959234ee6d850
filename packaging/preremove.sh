#!/bin/sh
# dpkg says "remove" and rpm says 0 when the package goes for good, not for an upgrade.
set -e

case $1 in
remove | 0)
	if [ -d /run/systemd/system ]; then
		systemctl disable --now ribglass.service || true
	fi
	;;
esac
