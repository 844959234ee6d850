#!/bin/sh
# Neither starts nor restarts the server: a restart drops every BGP session,
# so the operator picks the moment.
set -e

getent group ribglass >/dev/null || groupadd --system ribglass
getent passwd ribglass >/dev/null ||
	useradd --system --gid ribglass --home-dir /var/lib/ribglass --no-create-home \
		--shell /usr/sbin/nologin --comment "ribglass route server" ribglass

# The configuration may hold passwords: only root and the server may enter its directory.
if [ "$(stat -c %G /etc/ribglass)" = root ]; then
	chgrp ribglass /etc/ribglass
	chmod 0750 /etc/ribglass
fi

if [ -d /run/systemd/system ]; then
	systemctl daemon-reload || true
fi
