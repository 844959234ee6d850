# Every key, at least once. The tests make the files that it names.
asn: 4200000000
router-id: 192.0.2.1
cluster-id: 192.0.2.99
confederation: {id: 64500, members: [65001]}
listen: ["192.0.2.1:1179", "2001:db8::1"]
state-dir: state
archive: {keep: 7d, max-size: 1.5GiB}
table-name: main
graceful-restart: {selection-deferral: 2m, peer-wait: selection-deferral}
include: more/*.yaml

api:
  listen: 192.0.2.1:50051
  tls: {cert: any.pem, key: any.pem, client-ca: any.pem}
  tokens:
    - {name: deploy, token: inline-token-0123456789, role: admin}
    - {name: portal, token-file: token.txt}
  certificates: [{name: noc.example, role: admin}]
  certificate-role: none
  insecure: false
http: {listen: "localhost:8080", profiling: true}

rpki:
  caches: [{address: "RPKI.example:3323", refresh: 10m, retry: 60, expire: 1d}]
  files: [vrps.json]
  wait: 30s
  wait-for: first
  expires: ignore
license: {routes: 2000, families: {ipv4-unicast: 1500, ipv6-unicast: 700}}
irr: {server: "irr.example:43", sources: [ripe, ARIN], directory: irr}

control-communities:
  rs-stand-in: 64999
  peer-stand-ins: {4200000001: 64998}
  deny: ["0:PEER", "0:RS"]
  allow: RS:PEER
  prepend-1: ["65001:PEER", "65001:0"]
  prepend-2: off
  prepend-3: []
  no-export: ["65281:PEER"]
  no-advertise: off
blackhole: {next-hop: [192.0.2.66, "2001:db8::66"], add-no-export: false}

prefix-sets:
  listed: [203.0.113.0/24, 198.51.100.0/22 le 24, 2001:db8:a::/48 ge 56]
  filed: {file: prefixes.txt, entries: [192.0.2.0/24]}
as-sets:
  customers: {files: [asns.json], entries: [64512-64520]}

policies:
  everything:
    - name: all-matches
      match:
        prefix: 203.0.113.0/24 le 32
        prefix-set: [listed, filed]
        family: ipv4-unicast
        origin-as: [customers, AS64511]
        neighbor-as: 64510
        as-path-contains: 64496-64499
        as-path-length: [1, 5-]
        as-path: ^64510_
        community: [64500:10, "64500:1-9:*", no-export]
        next-hop: [192.0.2.10, 2001:db8::/64]
        rpki: [valid, not-found]
        from: [192.0.2.10, AS64511, members, type=wholesale, local]
        to: [{label: plain}, {group: members}, {asn: 64510}, {address: 192.0.2.10}]
        not: {community: blackhole}
      set:
        replace-community: []
        remove-community: "64500:*"
        add-community: [64500:1, 64500:1:2, rt:64500:3]
        med: 0
        local-pref: 200
        prepend: {asn: leftmost, times: 2}
        next-hop: self
      action: accept
    - set: {med: remove, prepend: 3, next-hop: 192.0.2.7}

groups:
  members:
    type: route-server-client
    families: [ipv4-unicast, ipv6-unicast]
    passive: true
    password: group-password
    import: [everything, accept-all]
    export: accept-all
    filters:
      scrub-communities: false
      next-hop: peer
      max-path-length: 20
      first-as: false
      as-set: false
      bogon-asns: false
      transit-free: [174, customers]
      block-asns: 64496
      block-prefixes: [listed, 192.0.2.0/24 le 32]
      bogon-prefixes: false
      irr-origin: false
      irr-prefix: false
      irr-more-specifics: true
      rpki-valid-passes: true
      rpki-invalid: false
      blackhole-skips-rpki: true
      prefix-length: {ipv4-unicast: 16-25, ipv6-unicast: off}
      max-communities: 100

peers:
  - address: 192.0.2.10
    asn: 64510
    group: members
    port: 1790
    description: Zürich exchange member
    labels: [type=wholesale, plain]
    disabled: true
    local-address: 192.0.2.1
    password-file: password.txt
    ttl-security: true
    hold-time: 30
    connect-retry: 5s
    send-hold-time: 2m
    extended-messages: false
    extended-next-hop: false
    add-path: both
    add-path-limit: 4
    role: rs
    strict-role: true
    graceful-restart: {time: 60s, long-lived: 2h, notification: false}
    irr: {as-set: "ripe::AS-Example", prefix-set: listed, origin-set: customers}
    next-hop-self: true
    next-hop: {ipv6-unicast: "2001:db8::1"}
    control-communities: true
    blackholing: true
    graceful-shutdown: false
    no-export: pass
    attributes:
      import: {discard: [28, med], withdraw: 255, pass: [Prefix-SID, validation-state]}
      export: {discard: [128]}
      single-domain: pass
      partial: false
    link-local-next-hop: strip
    unusable-next-hop: pass
    max-prefixes: {limit: 1000, families: {ipv4-unicast: 800}, received: 5000, action: discard, restart: 15m}
    max-as-path: {import: 16, export: 24}
    damping: {half-life: 10m, suppress: 3000, reuse: 500, max-suppress: 40m}
    bfd: {interval: 300ms, multiplier: 3, passive: false}

assertions:
  - {name: no-retail, peers: type=wholesale, never: {community: "64500:666"}}

bmp:
  stations:
    - name: active
      address: "[2001:DB8::9]:11019"
      tls: {ca: any.pem, server-name: bmp.example}
      views: [loc-rib, adj-out-post]
      peers: [192.0.2.10, members]
      families: ipv6-unicast
      filter: [accept-all]
      stats-interval: off
      stats: [7, 14-16, 43]
      stats-threshold: {change: 100, min-gap: 5s}
      mirror: [out]
      on-policy-change: diff
      retry: {min: 2s, max: 1m}
    - {name: passive, listen: "192.0.2.1:11019", allow: [192.0.2.9, 198.51.100.0/24], tls: {cert: any.pem, key: any.pem}}

mrt:
  dumps:
    - {view: adj-in-pre, peers: members, path: "dumps/%Y%m%d.%H%M%S.mrt", interval: 2h}
