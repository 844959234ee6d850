# The keys that suit a station to its collector.
asn: 64500
router-id: 192.0.2.1
bmp:
  stations:
    - name: by-hand
      address: 192.0.2.200:11019
      local-address: 192.0.2.1
      sys-name: rs1
      collector: akvorado
      shard: 2/4
      views: [adj-in-pre, loc-rib]
      path-ids: negotiated
      repeat-paths: true
      four-octet-paths: true
      max-message: 5000
      peer-up: per-view
      peer-up-tlvs: false
      peer-up-pause: 5ms
      loc-rib-after-peer: true
      distinguish-sessions: true
