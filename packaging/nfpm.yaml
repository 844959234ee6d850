# dist.sh runs nfpm beside the files that it has gathered in stage/.
name: ribglass
arch: ${ARCH}
version: ${VERSION}
maintainer: ${MAINTAINER}
section: net
description: |-
  BGP route server with full BMP monitoring
  ribglass is a route server for internet exchanges. It streams all five views
  of its routes to BMP stations, and is run through gRPC.
contents:
  - {src: stage/ribglass, dst: /usr/bin/ribglass}
  - {src: stage/ribglass.yaml, dst: /etc/ribglass/ribglass.yaml, type: config|noreplace}
  - {dst: /etc/ribglass, type: dir, file_info: {mode: 0750, group: ribglass}}
  - {dst: /usr/share/ribglass, type: dir, packager: rpm}
  - {dst: /usr/share/doc/ribglass, type: dir, packager: rpm}
  - {src: stage/ribglass.service, dst: /lib/systemd/system/ribglass.service, packager: deb}
  - {src: stage/ribglass.service, dst: /usr/lib/systemd/system/ribglass.service, packager: rpm}
  - {src: stage/ribglass.sysusers, dst: /usr/lib/sysusers.d/ribglass.conf}
  - {src: stage/ribglass.schema.json, dst: /usr/share/ribglass/ribglass.schema.json}
  - {src: stage/man/*.1.gz, dst: /usr/share/man/man1/}
  - {src: stage/completions/ribglass.bash, dst: /usr/share/bash-completion/completions/ribglass}
  - {src: stage/completions/ribglass.fish, dst: /usr/share/fish/vendor_completions.d/ribglass.fish}
  - {src: stage/completions/ribglass.zsh, dst: /usr/share/zsh/vendor-completions/_ribglass, packager: deb}
  - {src: stage/completions/ribglass.zsh, dst: /usr/share/zsh/site-functions/_ribglass, packager: rpm}
  - {src: stage/README.md, dst: /usr/share/doc/ribglass/README.md}
  - {src: stage/docs, dst: /usr/share/doc/ribglass/docs, type: tree}
  - {src: stage/examples, dst: /usr/share/doc/ribglass/examples, type: tree}
scripts:
  preinstall: preinstall.sh
  postinstall: postinstall.sh
  preremove: preremove.sh
  postremove: postremove.sh
deb: {predepends: [passwd]}
rpm: {buildhost: localhost}
overrides:
  rpm: {depends: [/usr/sbin/useradd]}
