cfg:
  rs_as: 64500
  router_id: 192.0.2.1
  gtsm: yes
  add_path: True
  filtering:
    next_hop: {policy: same-as}
    ipv4_pref_len: {min: 8, max: 25}
    global_black_list_pref:
      - {prefix: 192.0.2.0, length: 24, comment: Peering LAN}
    transit_free:
      action: reject
      asns: >
        174, 3356
    never_via_route_servers: {peering_db: False, asns: [64509]}
    irrdb:
      allow_longer_prefixes: True
      tag_as_set: True
    rpki_bgp_origin_validation: {enabled: True}
    max_prefix: {action: restart, count_rejected_routes: False, peering_db: {enabled: False}, general_limit_ipv6: 500}
    roles: {enabled: True}
  blackhole_filtering:
    policy_ipv4: rewrite-next-hop
    rewrite_next_hop_ipv4: 192.0.2.66
  rtt_thresholds: 5, 20
  communities:
    do_not_announce_to_any: {std: "0:rs_as", ext: "rt:0:rs_as", lrg: "rs_as:0:rs_as"}
    do_not_announce_to_peer: {std: "0:peer_as", lrg: "64500:0:peer_as"}
    prepend_once_to_peer: {std: "65504:peer_as"}
    announce_to_peers_with_rtt_lower_than: {std: "64513:dyn_val"}
  custom_communities:
    west: {std: "65534:1", lrg: "rs_as:65534:1"}
