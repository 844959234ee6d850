asn: 64500
router-id: 192.0.2.1
irr: {directory: irr, refresh: 2h, jobs: 8, timeout: 1m}
peeringdb:
  url: https://peeringdb.example/api/
  api-key: key-of-the-exchange # or api-key-file:
  refresh: 6h
  file: networks.json
  as-sets: false
  never-via-route-servers: false
  max-prefixes: {add: 10, percent: 50, default: {ipv4-unicast: 1000}}
