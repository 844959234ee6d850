asn: 64500
router-id: ROUTER_ID
rpki: {caches: [{address: "127.0.0.1:3323"}]}
policies:
  from-members:
    - {name: rest, action: accept}
  to-members:
    - {name: rest, action: accept}
groups:
  members:
    type: route-server-client
    role: rs
    control-communities: true
    filters: true
    import: [from-members]
    export: [to-members]
peers:
  - {address: NET4.10, asn: 1010, group: members, add-path: receive}
  - {address: "NET6::10", asn: 1010, group: members}
  - {address: NET4.11, asn: 1011, group: members}
  - {address: NET4.12, asn: 1012, group: members, add-path: send}
  - {address: "NET6::12", asn: 1012, group: members}
