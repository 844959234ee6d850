asn: 64500
router-id: 192.0.2.1
rpki: {caches: [{address: "127.0.0.1:3323"}]}
policies:
  verified: [{match: {aspa: [valid, unknown]}, action: accept}]
groups:
  members: {type: route-server-client, filters: {aspa-invalid: true, irr-prefix: false}, export: verified}
peers:
  - {address: 192.0.2.10, asn: 64510, group: members}
  - {address: 192.0.2.20, asn: 64520, group: members, filters: {aspa-invalid: false}}
  - {address: 192.0.2.30, asn: 64530, filters: {irr-prefix: false}, export: verified}
