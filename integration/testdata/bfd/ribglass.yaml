asn: 64500
router-id: NET4.2
groups:
  members:
    type: route-server-client
    passive: true
    graceful-restart: true
    import: [accept-all]
    export: [accept-all]
    bfd: SETTINGS
peers:
  - {address: NET4.11, asn: 1011, group: members}
  - {address: "NET6::11", asn: 1011, group: members}
  # While we restart, FRR tries to connect only once, and then waits for us to connect.
  - {address: NET4.12, asn: 1012, group: members, passive: false, connect-retry: 1s}
  - {address: "NET6::12", asn: 1012, group: members, passive: false, connect-retry: 1s}
  - {address: NET4.13, asn: 1013, group: members}
  - {address: "NET6::13", asn: 1013, group: members}
