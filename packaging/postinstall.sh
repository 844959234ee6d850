#!/bin/sh
# Neither starts nor restarts the server: peers without graceful restart lose our
# routes in a restart, so the operator picks the moment.
set -e

# The configuration may hold passwords: only root and the server may enter its directory.
# dpkg leaves a directory that was there before as it finds it.
if [ "$(stat -c %G /etc/ribglass)" = root ]; then
	chgrp ribglass /etc/ribglass
	chmod 0750 /etc/ribglass
fi

if [ -d /run/systemd/system ]; then
	systemctl daemon-reload || true
	if systemctl is-active --quiet ribglass.service; then
		echo 'The old ribglass is still running. Run "ribglass restart" to change to this version.'
	fi
fi
