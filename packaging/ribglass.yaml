# yaml-language-server: $schema=/usr/share/ribglass/ribglass.schema.json
#
# Put in your own numbers and addresses; /usr/share/doc/ribglass/docs has the manual.
# Then: ribglass check -c /etc/ribglass/ribglass.yaml

asn: 64500
router-id: 192.0.2.1
listen: []  # nowhere; for instance ["192.0.2.1:179", "[2001:db8::1]:179"]
state-dir: /var/lib/ribglass

# What every peer was sent, for "ribglass changes" and --at. It is kept under state-dir.
archive: {keep: 30d, max-size: 10GB}

# The looking glass and /metrics.
# http: {listen: "127.0.0.1:8080"}

groups:
  members:
    type: route-server-client
    passive: true
    filters: {aspa-invalid: true}
    control-communities: true
    # bfd: true
    export: [accept-all]

# peers:
#   - {address: 192.0.2.10, asn: 64510, group: members}

# bmp:
#   stations:
#     - {name: collector, address: "127.0.0.1:11019"}
