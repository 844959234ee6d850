#!/usr/bin/env bash
# Builds the archives and packages of a release into dist/.
#
#   VERSION     default: the latest v* tag, and the commits since; without a tag, 0.0.0
#   TARGETS     default: "linux/amd64 linux/arm64 darwin/amd64 darwin/arm64"
#   MAINTAINER  for the packages; default: the author of the last commit
#   NFPM        an nfpm program to use, in place of building one
set -euo pipefail
cd "$(dirname "$0")/.."
umask 022

nfpm_module=github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0
read -ra targets <<<"${TARGETS:-linux/amd64 linux/arm64 darwin/amd64 darwin/arm64}"

# A "+" sorts after the tag in both package formats; a "-" would make a pre-release of it.
describe() {
	local described
	described=$(git describe --tags --match 'v[0-9]*' 2>/dev/null) ||
		described=v0.0.0-$(git rev-list --count HEAD)-g$(git rev-parse --short HEAD) || return
	sed -E 's/-([0-9]+)-(g[0-9a-f]+)$/+\1.\2/' <<<"$described"
}

if ! git rev-parse HEAD >/dev/null 2>&1 && [[ -z ${VERSION:-} || -z ${MAINTAINER:-} ]]; then
	echo "This is no git checkout: set VERSION and MAINTAINER." >&2
	exit 1
fi
VERSION=${VERSION:-$(describe)}
VERSION=${VERSION#v}
if [[ ! $VERSION =~ ^[0-9]+\.[0-9]+\.[0-9]+([-+][0-9A-Za-z.+-]+)?$ ]]; then
	echo "VERSION must be like 1.2.3 or 1.2.3-rc1, not \"$VERSION\"." >&2
	exit 1
fi
MAINTAINER=${MAINTAINER:-$(git log -1 --format='%an <%ae>')}
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
export VERSION MAINTAINER SOURCE_DATE_EPOCH CGO_ENABLED=0

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
stage=$work/ribglass-$VERSION
out=$work/dist
mkdir -p "$out" "$stage/completions"

if [[ -z ${NFPM:-} ]]; then
	GOBIN=$work go install "$nfpm_module"
	NFPM=$work/nfpm
fi

build() { go build -trimpath -ldflags "-s -w -X main.version=v$VERSION" -o "$1" ./cmd/ribglass; }

build "$work/native"
"$work/native" man-pages "$stage/man"
gzip -9n "$stage"/man/*.1
for shell in bash zsh fish; do
	"$work/native" completion "$shell" >"$stage/completions/ribglass.$shell"
done
"$work/native" schema >"$stage/ribglass.schema.json"
cp "$stage/ribglass.schema.json" "$out"
cp -R README.md docs examples packaging/ribglass.{service,sysusers,yaml} "$stage"
cp packaging/{nfpm.yaml,preinstall.sh,postinstall.sh,preremove.sh,postremove.sh} "$work"
chmod -R u=rwX,go=rX "$stage"
ln -s "$stage" "$work/stage"

for target in "${targets[@]}"; do
	os=${target%/*} arch=${target#*/}
	echo "building $target"
	GOOS=$os GOARCH=$arch build "$stage/ribglass"
	tar -C "$work" --sort=name --owner=0 --group=0 --numeric-owner --mtime="@$SOURCE_DATE_EPOCH" -c "${stage##*/}" |
		gzip -n >"$out/ribglass_${VERSION}_${os}_$arch.tar.gz"
	if [[ $os == linux ]]; then
		for format in deb rpm; do
			(cd "$work" && ARCH=$arch "$NFPM" package --packager "$format" --target "$out" >/dev/null)
		done
	fi
done

(cd "$out" && sha256sum -- * >"$work/SHA256SUMS")
mv "$work/SHA256SUMS" "$out"
rm -rf dist
mv "$out" dist
ls dist
