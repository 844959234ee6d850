#!/usr/bin/env bash
# Installs a package from /dist, uses it, installs it over itself and removes it.
# check.sh runs this as root, in a container that it then throws away.
#
#   check-package.sh deb|rpm
set -euo pipefail
trap 'echo "failed: $BASH_COMMAND" >&2' ERR

case ${1:-} in
deb)
	install_package() { dpkg --path-include='/usr/share/*' -i /dist/ribglass_*_"$(dpkg --print-architecture)".deb; }
	verify_package() { test -z "$(dpkg --verify ribglass)"; }
	remove_package() { dpkg --purge ribglass; }
	unit=/lib/systemd/system/ribglass.service zsh=vendor-completions
	;;
rpm)
	if ! command -v rpm >/dev/null; then
		echo "SKIPPED: the image has no rpm"
		exit
	fi
	# Debian's rpm does not know what dpkg has installed.
	install_package() { rpm --nodeps --upgrade --replacepkgs /dist/ribglass-*."$(uname -m)".rpm; }
	verify_package() { rpm --verify --nodeps ribglass; }
	remove_package() { rpm --erase ribglass; }
	unit=/usr/lib/systemd/system/ribglass.service zsh=site-functions
	;;
*)
	echo "usage: check-package.sh deb|rpm" >&2
	exit 2
	;;
esac

config=/etc/ribglass/ribglass.yaml

check_access() {
	runuser -u ribglass -- ribglass check -c $config
	runuser -u nobody -- test ! -r $config
}

install_package
verify_package
ls "$unit" /usr/share/man/man1/ribglass-serve.1.gz /usr/share/ribglass/ribglass.schema.json \
	/usr/share/{bash-completion/completions/ribglass,fish/vendor_completions.d/ribglass.fish,zsh/"$zsh"/_ribglass}
ribglass schema | cmp - /usr/share/ribglass/ribglass.schema.json
check_access
runuser -u nobody -- ribglass version
runuser -u nobody -- ribglass demo --json

# What the unit does, short of its sandbox.
install -d -o ribglass -g ribglass -m 0750 /run/ribglass /var/lib/ribglass
setpriv --reuid ribglass --regid ribglass --clear-groups ribglass serve -c $config &
server=$!
for _ in {1..100}; do ribglass status &>/dev/null && break || sleep 0.1; done
ribglass status
ribglass reload
# An upgrade replaces the program under the running server.
install_package
ribglass restart
kill $server
wait $server

echo "# an operator's edit" >>$config
install_package
grep -q "an operator's edit" $config
check_access

remove_package
left=$(find /usr /lib/ -name '*ribglass*')
test -z "$left" || { echo "left behind: $left" >&2; exit 1; }
test ! -e /etc/ribglass -o -e $config.rpmsave
test -e /var/lib/ribglass/revisions/00000001.yaml
