# Every key for an exchange's own communities and its members' exceptions.
asn: 64500
router-id: 192.0.2.1

control-communities:
  usual-forms: false
  remove: public
  several-prepends: fewest
  rtt-thresholds: [5, 10]
  deny: ["0:PEER", "ro:0:RS", "RS:4200000000:RTT-ABOVE"]
  allow: rt:RS:rtt-up-to
  blackhole: ["65534:0"]

tags:
  origin-registered: ["64500:1001:1", "65530:1", "rt:65530:1"]
  origin-unregistered: 64500:1001:2
  prefix-registered: 64500:1001:3
  prefix-unregistered: 64500:1001:4
  prefix-not-checked: 64500:1001:5
  by-roa: 64500:1001:6
  by-arin: 64500:1001:7
  by-registro-br: 64500:1001:8
  by-white-list: 64500:1001:9
  rpki-valid: 64500:1000:1
  rpki-not-found: 64500:1000:2
  rpki-not-checked: 64500:1000:3
  rpki-invalid: 64500:1000:4
  custom: {west: "64500:2000:1"}
  internal: [rpki-invalid, west]
  reserved: "65520:*"

groups:
  members:
    filters: {next-hop: [192.0.2.10, 192.0.2.11], origin-before-as-set: true, blackhole-prefix: irr-prefix}
    blackholing: true
    rtt: 12.4ms
    tags: west
    max-prefixes: {limit: 10, count-rejected: true}
    irr:
      white-list:
        prefixes: 198.51.100.0/24
        origins: 64511
        routes:
          - {prefix: 203.0.113.0/25, origin: 64512}
          - {prefix: 192.0.2.0/24 le 32}
          - {prefix: 203.0.113.128/25, origin: 64512}
      route-objects: {roas: true, arin: arin.json, registro-br: nicbr.txt}

peers:
  - {address: 192.0.2.10, asn: 64510, group: members}
  - address: 192.0.2.11
    asn: 64510
    group: members
    filters: {next-hop: peer}
    blackholing: pass
    rtt: 100us
    tags: off
    irr: {white-list: {routes: off}, route-objects: {arin: arin.json, registro-br: off}}
