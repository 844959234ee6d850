#!/bin/sh
# The user and /var/lib/ribglass stay, even after a purge: a revision there may
# be the only copy of changes made through the API.
set -e

if [ -d /run/systemd/system ]; then
	systemctl daemon-reload || true
fi
