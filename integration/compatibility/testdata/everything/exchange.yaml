# Every feature that adds a metric or an HTTP route is on.
asn: 64500
router-id: 192.0.2.1
listen: ["127.0.0.1:0"]
api: {listen: ./api.sock}
http: {listen: "127.0.0.1:0", profiling: true}
rpki: {files: [vrps.json]}
license: {routes: 1000, families: {ipv4-unicast: 500, ipv6-unicast: 500}}
bmp:
  stations: [{name: collector, listen: "127.0.0.1:0"}]
assertions:
  - {name: no-leak, never: {prefix: [198.18.0.0/24]}}
groups:
  members:
    type: route-server-client
    passive: true
    families: [ipv4-unicast, ipv6-unicast]
    import: [accept-all]
    export: [accept-all]
    graceful-restart: {long-lived: 1h}
    damping: true
    max-as-path: true
    max-prefixes: {limit: 100, families: {ipv4-unicast: 50, ipv6-unicast: 50}}
peers:
  - {address: 127.0.1.1, asn: 64510, group: members}
  - {address: 127.0.1.2, asn: 64520, group: members}
