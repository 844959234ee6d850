#!/bin/sh
# The group owns /etc/ribglass, so it must exist before the files are unpacked.
set -e

getent group ribglass >/dev/null || groupadd --system ribglass
getent passwd ribglass >/dev/null ||
	useradd --system --gid ribglass --home-dir /var/lib/ribglass --no-create-home \
		--shell /usr/sbin/nologin --comment "ribglass route server" ribglass
