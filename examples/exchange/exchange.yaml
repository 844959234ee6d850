# A complete route server. Its AS numbers and prefixes are those reserved for
# documentation, which the bogon filters reject: put in your own.
asn: 64500
router-id: 192.0.2.1
listen: ["192.0.2.1:179", "[2001:db8::1]:179"]
state-dir: /var/lib/ribglass
http: {listen: "127.0.0.1:8080"}       # looking glass and /metrics

include: [members.yaml]

rpki:
  caches:
    - address: 127.0.0.1:3323
irr:                                   # kept up by `ribglass irr refresh`
  directory: irr
  sources: [RIPE, ARIN, APNIC, AFRINIC, LACNIC, RADB]
blackhole:
  next-hop: [192.0.2.66, "2001:db8::66"]

groups:
  members:
    type: route-server-client
    passive: true
    role: rs
    control-communities: true
    blackholing: true
    filters:                           # every built-in filter, and the peering LAN
      aspa-invalid: true
      block-prefixes: [192.0.2.0/24 le 32, "2001:db8::/64 le 128"]
    import: [accept-all]               # whatever the filters let through
    export: [accept-all]

bmp:
  stations:
    - {name: collector, address: "127.0.0.1:11019"}
