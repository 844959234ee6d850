#!/usr/bin/env bash
# Lints the .proto files with buf's rules, and fails unless the generated code
# is current. With --write, it regenerates that code instead of comparing it.
set -euo pipefail
cd "$(dirname "$0")"

buf_version=v1.75.0
tools=${XDG_CACHE_HOME:-$HOME/.cache}/ribglass/buf-$buf_version
# The linter alone is far smaller than the buf command, and need not run fast.
[[ -x $tools/protoc-gen-buf-lint ]] ||
	GOBIN=$tools go install -ldflags='-s -w' \
		-gcflags='github.com/...=-N -l -dwarf=false' -gcflags='buf.build/...=-N -l -dwarf=false' \
		"github.com/bufbuild/buf/cmd/protoc-gen-buf-lint@$buf_version"

fresh=$(mktemp -d)
trap 'rm -rf "$fresh"' EXIT
go run ./internal/protogen "$fresh" \
	"$tools/protoc-gen-buf-lint="'{"input_config":"buf.yaml"}' \
	"$(go tool -n protoc-gen-go)=paths=source_relative" \
	"$(go tool -n protoc-gen-go-grpc)=paths=source_relative"

if [[ ${1:-} == --write ]]; then
	rm -f ribglass/*/*.pb.go
	cp -R "$fresh/ribglass" .
elif ! diff -ru -x '*.proto' -x doc.go ribglass "$fresh/ribglass"; then
	echo "the generated code is out of date: run api/check.sh --write" >&2
	exit 1
fi
echo "api: buf lint passes and the generated code is current"
