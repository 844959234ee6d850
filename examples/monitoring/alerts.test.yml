# Run with: promtool test rules alerts.test.yml
# Every alert has a case here in which it fires, beside series for which it must not.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="ribglass", instance="rs1"}', values: 1 0+0x10}
      - {series: 'up{job="ribglass", instance="rs2"}', values: 1+0x10}
    alert_rule_test:
      - alertname: RibglassDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, job: ribglass, instance: rs1}
            exp_annotations: {summary: "rs1 does not answer"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_assertion_violations{instance="rs1", assertion="no-leak"}', values: 0 2}
      - {series: 'ribglass_assertion_violations{instance="rs1", assertion="no-default"}', values: 0 0}
    alert_rule_test:
      - alertname: RibglassAssertionFails
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, instance: rs1, assertion: no-leak}
            exp_annotations: {summary: "2 routes sent by rs1 break the assertion no-leak"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_peer_up{instance="rs1", peer="192.0.2.10", asn="64510"}', values: 1+0x20 0+0x10}
      - {series: 'ribglass_peer_up{instance="rs1", peer="192.0.2.11", asn="64511"}', values: 1+0x30}
      - {series: 'ribglass_peer_up{instance="rs2", peer="192.0.2.10", asn="64510"}', values: 1+0x30}
    alert_rule_test:
      - alertname: RibglassManySessionsLost
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, instance: rs1}
            exp_annotations: {summary: "rs1 has lost a fifth of its sessions"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_loc_rib_routes{instance="rs1", family="ipv4-unicast"}', values: 1000+0x20 700+0x10}
      - {series: 'ribglass_loc_rib_routes{instance="rs1", family="ipv6-unicast"}', values: 1000+0x20 900+0x10}
    alert_rule_test:
      - alertname: RibglassTableShrank
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, instance: rs1, family: ipv4-unicast}
            exp_annotations: {summary: "rs1 has lost a fifth of its ipv4-unicast prefixes"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_peer_up{peer="192.0.2.10", asn="64510"}', values: 1 0+0x20}
      - {series: 'ribglass_peer_disabled{peer="192.0.2.10", asn="64510"}', values: 0+0x20}
      - {series: 'ribglass_peer_over_prefix_limit{peer="192.0.2.10", asn="64510"}', values: 0+0x20}
      - {series: 'ribglass_peer_up{peer="192.0.2.11", asn="64511"}', values: 1 0+0x20}
      - {series: 'ribglass_peer_disabled{peer="192.0.2.11", asn="64511"}', values: 0+0x20}
      - {series: 'ribglass_peer_over_prefix_limit{peer="192.0.2.11", asn="64511"}', values: 0 1+0x20}
    alert_rule_test:
      - alertname: RibglassSessionDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: info, peer: 192.0.2.10, asn: "64510"}
            exp_annotations: {summary: "The session with 192.0.2.10 (AS64510) is down"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_peer_flaps_total{peer="192.0.2.10", asn="64510"}', values: 0+1x10}
      - {series: 'ribglass_peer_flaps_total{peer="192.0.2.11", asn="64511"}', values: 0 1+0x10}
    alert_rule_test:
      - alertname: RibglassSessionFlaps
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, peer: 192.0.2.10, asn: "64510"}
            exp_annotations: {summary: "The session with 192.0.2.10 (AS64510) keeps going down"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_peer_max_prefixes_left{peer="192.0.2.10", asn="64510", family="ipv4-unicast"}', values: 5+0x15}
      - {series: 'ribglass_peer_adj_in_post_routes{peer="192.0.2.10", asn="64510", family="ipv4-unicast"}', values: 95+0x15}
      - {series: 'ribglass_peer_max_prefixes_left_all_families{peer="192.0.2.11", asn="64511"}', values: 50+0x15}
      - {series: 'ribglass_peer_adj_in_post_routes_all_families{peer="192.0.2.11", asn="64511"}', values: 50+0x15}
    alert_rule_test:
      - alertname: RibglassNearMaxPrefixes
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, peer: 192.0.2.10, asn: "64510", family: ipv4-unicast}
            exp_annotations: {summary: "192.0.2.10 (AS64510) is 5 routes from its limit"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_peer_over_prefix_limit{peer="192.0.2.10", asn="64510"}', values: 0 1}
      - {series: 'ribglass_peer_over_prefix_limit{peer="192.0.2.11", asn="64511"}', values: 0 0}
    alert_rule_test:
      - alertname: RibglassPrefixLimitShutdown
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, peer: 192.0.2.10, asn: "64510"}
            exp_annotations: {summary: "The session with 192.0.2.10 (AS64510) is shut down, because it passed its prefix limit"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_station_up{station="first"}', values: 0+0x10}
      - {series: 'ribglass_station_up{station="second"}', values: 1+0x10}
    alert_rule_test:
      - alertname: RibglassStationDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, station: first}
            exp_annotations: {summary: "The BMP station first is not connected"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_station_lag{station="first"}', values: 200000+0x15}
      - {series: 'ribglass_station_lag{station="second"}', values: 200000 0+0x15}
    alert_rule_test:
      - alertname: RibglassStationLags
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, station: first}
            exp_annotations: {summary: "The BMP station first is 200000 routes behind"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_station_bounces_total{station="first"}', values: 0+1x10}
      - {series: 'ribglass_station_bounces_total{station="second"}', values: 0 500+0x10}
    alert_rule_test:
      - alertname: RibglassStationBounces
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: info, station: first}
            exp_annotations: {summary: "The BMP station first keeps being sent fresh dumps"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_discontinuity_time_seconds{instance="rs1"}', values: 0+0x19 1200+0x5}
      - {series: 'ribglass_discontinuity_time_seconds{instance="rs2"}', values: 0+0x25}
    alert_rule_test:
      - alertname: RibglassCounterDiscontinuity
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: info, instance: rs1}
            exp_annotations: {summary: "Counters of rs1 were cleared or have overflowed"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_rpki_up{source="192.0.2.5:3323"}', values: 0+0x20}
      - {series: 'ribglass_rpki_up{source="/var/lib/rpki-client/json"}', values: 1+0x20}
    alert_rule_test:
      - alertname: RibglassRPKISourceDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, source: "192.0.2.5:3323"}
            exp_annotations: {summary: "The RPKI source 192.0.2.5:3323 is down"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_rpki_expired_vrps{source="/var/lib/rpki-client/json"}', values: 12+0x20}
      - {series: 'ribglass_rpki_expired_vrps{source="/var/lib/routinator/vrps.json"}', values: 0+0x20}
    alert_rule_test:
      - alertname: RibglassVRPsExpired
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, source: /var/lib/rpki-client/json}
            exp_annotations: {summary: "12 VRPs in /var/lib/rpki-client/json have expired; is the validator still writing it?"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_rpki_update_time_seconds{source="/var/lib/rpki-client/json"}', values: 60+0x241}
      - {series: 'ribglass_rpki_update_time_seconds{source="/var/lib/routinator/vrps.json"}', values: 60+60x241}
      - {series: 'ribglass_rpki_update_time_seconds{source="192.0.2.5:3323"}', values: 60+0x241}
    alert_rule_test:
      - alertname: RibglassVRPFileStale
        eval_time: 241m
        exp_alerts:
          - exp_labels: {severity: warning, source: /var/lib/rpki-client/json}
            exp_annotations: {summary: "/var/lib/rpki-client/json is 4h 0m 0s old; is the validator still writing it?"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_rpki_vrps{instance="rs1", source="/var/lib/rpki-client/json"}', values: 0+0x10}
      - {series: 'ribglass_rpki_vrps{instance="rs2", source="/var/lib/rpki-client/json"}', values: 0+0x10}
      - {series: 'ribglass_rpki_vrps{instance="rs2", source="/var/lib/routinator/vrps.json"}', values: 500000+0x10}
    alert_rule_test:
      - alertname: RibglassNoVRPs
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, instance: rs1}
            exp_annotations: {summary: "rs1 has no VRPs, so no route is RPKI-invalid"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_peer_irr_problem{peer="192.0.2.10", asn="64510", set="AS-A", effect="nothing"}', values: 1+0x20}
      - {series: 'ribglass_peer_irr_problem{peer="192.0.2.11", asn="64511", set="AS-B", effect="last-good"}', values: 1+0x20}
    alert_rule_test:
      - alertname: RibglassMemberHasNoIRRData
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, peer: 192.0.2.10, asn: "64510", set: AS-A, effect: nothing}
            exp_annotations: {summary: "192.0.2.10 (AS64510) has no prefixes from AS-A, so the IRR filter accepts nothing"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_peer_irr_problem{peer="192.0.2.10", asn="64510", set="AS-A", effect="last-good"}', values: 1+0x35}
      - {series: 'ribglass_peer_irr_problem{peer="192.0.2.11", asn="64511", set="AS-B", effect="nothing"}', values: 1+0x35}
    alert_rule_test:
      - alertname: RibglassMemberIRRSetFails
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: info, peer: 192.0.2.10, asn: "64510", set: AS-A, effect: last-good}
            exp_annotations: {summary: "AS-A of 192.0.2.10 (AS64510) cannot be refreshed; ribglass status says why"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_registry_refresh_failed{instance="rs1"}', values: 1+0x300}
      - {series: 'ribglass_registry_refresh_failed{instance="rs2"}', values: 0+0x300}
    alert_rule_test:
      - alertname: RibglassRegistryRefreshFails
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, instance: rs1}
            exp_annotations: {summary: "rs1 cannot refresh its registry data; ribglass status says why"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_registry_data_age_seconds{instance="rs1", source="irr", name="AS-A"}', values: 172800+0x20}
      - {series: 'ribglass_registry_data_age_seconds{instance="rs1", source="peeringdb"}', values: 172800+0x20}
    alert_rule_test:
      - alertname: RibglassRegistryDataOld
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: rs1, source: irr}
            exp_annotations: {summary: "The irr data of rs1 is 2d 0h 0m 0s old"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_draining{instance="rs1"}', values: 1+0x300}
      - {series: 'ribglass_draining{instance="rs2"}', values: 0+0x300}
    alert_rule_test:
      - alertname: RibglassLeftDraining
        eval_time: 245m
        exp_alerts:
          - exp_labels: {severity: warning, instance: rs1}
            exp_annotations: {summary: "rs1 is still draining"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_config_reload_failed{instance="rs1"}', values: 1+0x300}
      - {series: 'ribglass_config_reload_failed{instance="rs2"}', values: 0+0x300}
    alert_rule_test:
      - alertname: RibglassReloadFailed
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, instance: rs1}
            exp_annotations: {summary: "The last reload of rs1 failed; ribglass status says why"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_config_differs_from_file{instance="rs1"}', values: 1+0x300}
      - {series: 'ribglass_config_differs_from_file{instance="rs2"}', values: 0+0x300}
    alert_rule_test:
      - alertname: RibglassDiffersFromFile
        eval_time: 65m
        exp_alerts:
          - exp_labels: {severity: info, instance: rs1}
            exp_annotations: {summary: "rs1 does not run its configuration file, so a reload would change it"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_state_dir_writable{instance="rs1"}', values: 0+0x300}
      - {series: 'ribglass_state_dir_writable{instance="rs2"}', values: 1+0x300}
    alert_rule_test:
      - alertname: RibglassStateDirUnwritable
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, instance: rs1}
            exp_annotations: {summary: "rs1 cannot write to its state-dir, so it refuses changes to the configuration"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_log_dropped_lines_total{instance="rs1"}', values: 0 0 7}
      - {series: 'ribglass_log_dropped_lines_total{instance="rs2"}', values: 7 7 7}
    alert_rule_test:
      - alertname: RibglassLogDropsLines
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, instance: rs1}
            exp_annotations: {summary: "rs1 has lost lines of its log"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_bfd_stalls_total{instance="rs1"}', values: 0 0 2}
      - {series: 'ribglass_bfd_stalls_total{instance="rs2"}', values: 2 2 2}
    alert_rule_test:
      - alertname: RibglassBFDIsLate
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, instance: rs1}
            exp_annotations: {summary: "BFD on rs1 was late because the host is too busy, so members may raise false alarms"}

  # rs1 has a short gap, rs2 a long one, and rs3 an old one before a restart.
  - interval: 1m
    input_series:
      - {series: 'ribglass_archive_gaps_total{instance="rs1"}', values: 0+0x50 1+0x10}
      - {series: 'ribglass_archive_recording{instance="rs1"}', values: 1+0x60}
      - {series: 'ribglass_archive_gaps_total{instance="rs2"}', values: 0 1+0x60}
      - {series: 'ribglass_archive_recording{instance="rs2"}', values: 1 0+0x60}
      - {series: 'ribglass_archive_gaps_total{instance="rs3"}', values: 0 1+0x50 0+0x10}
      - {series: 'ribglass_archive_recording{instance="rs3"}', values: 1+0x60}
    alert_rule_test:
      - alertname: RibglassArchiveGap
        eval_time: 55m
        exp_alerts:
          - exp_labels: {severity: warning, instance: rs1}
            exp_annotations: {summary: "The archive of rs1 is missing changes; ribglass status says why"}
          - exp_labels: {severity: warning, instance: rs2}
            exp_annotations: {summary: "The archive of rs2 is missing changes; ribglass status says why"}

  - interval: 1m
    input_series:
      - {series: 'ribglass_archive_damaged_files{instance="rs1"}', values: 0 1}
      - {series: 'ribglass_archive_damaged_files{instance="rs2"}', values: 0 0}
    alert_rule_test:
      - alertname: RibglassArchiveDamaged
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, instance: rs1}
            exp_annotations: {summary: "The archive of rs1 has damaged files; ribglass status names them"}
