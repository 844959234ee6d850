#!/usr/bin/env bash
# Runs the demo from each way of installing: the .deb in dist/, in a clean
# container with no network, and `go install` in a fresh clone of this repository.
#
#   check.sh IMAGE    a Debian image, such as debian:12
set -euo pipefail
cd "$(dirname "$0")/.."
image=${1:?usage: check.sh DEBIAN-IMAGE}

echo "== the package"
docker run --rm -i --network none --volume "$PWD/dist:/dist:ro" "$image" bash -euo pipefail <<'END'
dpkg --path-include='/usr/share/*' -i /dist/ribglass_*_"$(dpkg --print-architecture)".deb
ls /usr/share/man/man1/ribglass-serve.1.gz /usr/share/bash-completion/completions/ribglass /usr/share/ribglass/ribglass.schema.json
runuser -u ribglass -- ribglass check -c /etc/ribglass/ribglass.yaml
runuser -u nobody -- test ! -r /etc/ribglass/ribglass.yaml
runuser -u nobody -- ribglass version
runuser -u nobody -- ribglass demo </dev/null
dpkg --purge ribglass
test ! -e /usr/bin/ribglass -a ! -e /etc/ribglass
END

echo "== go install"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git clone --quiet "file://$PWD" "$work/clone"
(cd "$work/clone" && GOBIN=$work go install ./cmd/ribglass)
"$work/ribglass" version
"$work/ribglass" demo
echo "== both ran the demo"
