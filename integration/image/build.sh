#!/usr/bin/env bash
# Builds the image that holds the lab's routers and collectors, unless Docker
# has it already, and prints its name.
#
#   RIBGLASS_BASE_IMAGE  a Debian 12 image to build on. Without it the base is
#                        made by debootstrap, which needs root, and is cached.
#   DEBIAN_MIRROR        the mirror for debootstrap; default: this machine's own.
set -euo pipefail
cd "$(dirname "$0")"

suite=bookworm
base=${RIBGLASS_BASE_IMAGE:-ribglass-base:$suite}
image=ribglass-lab:$({ echo "$base"; cat Dockerfile; } | cksum | cut -d' ' -f1)

have() { docker image inspect "$1" >/dev/null 2>&1; }

own_mirror() {
	# shellcheck disable=SC2016 # apt expands the field
	apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 2>/dev/null | sed -n 1p
}

bootstrap() {
	local mirror=${DEBIAN_MIRROR:-$(own_mirror)}
	if [[ $EUID -ne 0 || -z $mirror ]] || ! command -v debootstrap >/dev/null; then
		echo "A base image needs root, debootstrap and a Debian mirror (apt-get update, or DEBIAN_MIRROR)." >&2
		echo "Or name a Debian 12 image in RIBGLASS_BASE_IMAGE." >&2
		exit 1
	fi
	root=$(mktemp -d)
	trap 'rm -rf --one-file-system "$root"' EXIT
	chmod 755 "$root"
	debootstrap --variant=minbase "$suite" "$root" "$mirror"
	tar -C "$root" -c --exclude='./var/cache/apt/archives/*.deb' \
		--exclude='./usr/share/doc/*' --exclude='./usr/share/locale/*' . | docker import - "$base"
}

if ! have "$image"; then
	if [[ -z ${RIBGLASS_BASE_IMAGE:-} ]] && ! have "$base"; then
		bootstrap
	fi
	# The host's network, so that apt reaches the mirror as it does on the host.
	docker build --network host --force-rm --build-arg BASE="$base" --tag "$image" - <Dockerfile
fi >&2
echo "$image"
