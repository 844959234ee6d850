asns:
  AS64510:
    as_sets: [RIPE::AS-A]
clients:
  - asn: 64510
    ip: [192.0.2.10, "2001:db8::10"]
    description: Member A
    password: " 0123 "
    cfg: &tagged
      attach_custom_communities: [west]
      filtering:
        max_prefix: {limit_ipv4: 100}
  - asn: 4200000001
    ip: 192.0.2.20
    16bit_mapped_asn: 64999
    cfg:
      <<: *tagged
      gtsm: no
      passive: False
      prepend_rs_as: True
      blackhole_filtering: {announce_to_client: False}
      filtering:
        next_hop: {policy: authorized_addresses, authorized_addresses_list: [192.0.2.20, 192.0.2.21]}
        black_list_pref:
          - {prefix: 203.0.113.0, length: 24, exact: True}
        irrdb:
          white_list_pref:
            - {prefix: 198.51.100.0, length: 22, ge: 23, le: 24}
          white_list_asn: [64511]
          white_list_route:
            - {prefix: 203.0.113.0, length: 25}
