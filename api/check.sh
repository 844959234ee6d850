#!/usr/bin/env bash
# Holds the .proto files to buf's lint rules, and to its breaking-change rules
# against the released commit. Fails unless the generated code is current.
# With --write, it regenerates that code instead of comparing it.
set -euo pipefail
cd "$(dirname "$0")"

buf_version=v1.75.0
tools=${XDG_CACHE_HOME:-$HOME/.cache}/ribglass/buf-$buf_version
# The two plugins are far smaller than the buf command, and need not run fast.
[[ -x $tools/protoc-gen-buf-lint && -x $tools/protoc-gen-buf-breaking ]] ||
	GOBIN=$tools go install -ldflags='-s -w' \
		-gcflags='github.com/...=-N -l -dwarf=false' -gcflags='buf.build/...=-N -l -dwarf=false' \
		github.com/bufbuild/buf/cmd/protoc-gen-buf-{lint,breaking}"@$buf_version"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go build -o "$work/" ./internal/protogen ./internal/protoimage

git -C .. archive "$(<../.ci/released-commit)" api/ribglass | tar -x -C "$work"
(cd "$work/api" && "$work/protogen" "$work" "$work/protoimage")

fresh=$work/fresh
"$work/protogen" "$fresh" \
	"$tools/protoc-gen-buf-lint="'{"input_config":"buf.yaml"}' \
	"$tools/protoc-gen-buf-breaking="'{"input_config":"buf.yaml","against_input":"'"$work/image.binpb"'"}' \
	"$(go tool -n protoc-gen-go)=paths=source_relative" \
	"$(go tool -n protoc-gen-go-grpc)=paths=source_relative"

if [[ ${1:-} == --write ]]; then
	rm -f ribglass/*/*.pb.go
	cp -R "$fresh/ribglass" .
elif ! diff -ru -x '*.proto' -x doc.go ribglass "$fresh/ribglass"; then
	echo "the generated code is out of date: run api/check.sh --write" >&2
	exit 1
fi
echo "api: buf's lint and breaking-change rules pass, and the generated code is current"
