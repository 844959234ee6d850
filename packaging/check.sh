#!/usr/bin/env bash
# Runs the demo from each way of installing: the .deb and the .rpm in dist/, each
# in a clean container with no network; the arm64 archive, under QEMU if that is
# installed; and `go install` in a fresh clone of this repository.
#
#   check.sh IMAGE    a Debian image, such as debian:12; the .rpm needs rpm in it
set -euo pipefail
cd "$(dirname "$0")/.."
image=${1:?usage: check.sh DEBIAN-IMAGE}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

for format in deb rpm; do
	echo "== the .$format"
	docker run --rm --network none --volume "$PWD/dist:/dist:ro" --volume "$PWD/packaging:/packaging:ro" \
		"$image" bash /packaging/check-package.sh "$format"
done

echo "== the arm64 archive"
if qemu=$(command -v qemu-aarch64-static || command -v qemu-aarch64); then
	tar -C "$work" -xf dist/ribglass_*_linux_arm64.tar.gz
	"$qemu" "$work"/ribglass-*/ribglass version
	"$qemu" "$work"/ribglass-*/ribglass demo --json
else
	echo "SKIPPED: there is no qemu-aarch64"
fi

echo "== go install"
git clone --quiet "file://$PWD" "$work/clone"
(cd "$work/clone" && GOBIN=$work go install ./cmd/ribglass)
"$work/ribglass" version
"$work/ribglass" demo --json
echo "== nothing failed"
