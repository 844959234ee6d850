# Prometheus alert rules for ribglass. They expect a scrape job named ribglass.
# After a change, run: promtool test rules alerts.test.yml
groups:
  - name: ribglass
    rules:
      - alert: RibglassDown
        expr: up{job="ribglass"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: RibglassAssertionFails
        expr: ribglass_assertion_violations > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} routes sent by {{ $labels.instance }} break the assertion {{ $labels.assertion }}"

      - alert: RibglassManySessionsLost
        expr: sum by (instance) (ribglass_peer_up) < 0.8 * sum by (instance) (ribglass_peer_up offset 15m)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has lost a fifth of its sessions"

      - alert: RibglassTableShrank
        expr: ribglass_loc_rib_routes < 0.8 * (ribglass_loc_rib_routes offset 15m)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has lost a fifth of its {{ $labels.family }} prefixes"

      - alert: RibglassSessionDown
        expr: >
          ribglass_peer_up == 0 and ribglass_peer_disabled == 0 and max_over_time(ribglass_peer_up[1d]) == 1
          unless ribglass_peer_over_prefix_limit == 1
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "The session with {{ $labels.peer }} (AS{{ $labels.asn }}) is down"

      - alert: RibglassSessionFlaps
        expr: increase(ribglass_peer_flaps_total[30m]) > 3
        labels: {severity: warning}
        annotations:
          summary: "The session with {{ $labels.peer }} (AS{{ $labels.asn }}) keeps going down"

      - alert: RibglassBFDIsLate
        expr: increase(ribglass_bfd_stalls_total[30m]) > 1
        labels: {severity: warning}
        annotations:
          summary: "BFD on {{ $labels.instance }} was late because the host is too busy, so members may raise false alarms"

      - alert: RibglassNearMaxPrefixes
        expr: >
          ribglass_peer_max_prefixes_left < 0.1 * ribglass_peer_adj_in_post_routes
          or ribglass_peer_max_prefixes_left_all_families < 0.1 * ribglass_peer_adj_in_post_routes_all_families
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.peer }} (AS{{ $labels.asn }}) is {{ $value }} routes from its limit"

      - alert: RibglassPrefixLimitShutdown
        expr: ribglass_peer_over_prefix_limit == 1
        labels: {severity: warning}
        annotations:
          summary: "The session with {{ $labels.peer }} (AS{{ $labels.asn }}) is shut down, because it passed its prefix limit"

      - alert: RibglassStationDown
        expr: ribglass_station_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The BMP station {{ $labels.station }} is not connected"

      - alert: RibglassStationLags
        expr: ribglass_station_lag > 100000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The BMP station {{ $labels.station }} is {{ $value }} routes behind"

      - alert: RibglassStationBounces
        expr: changes(ribglass_station_bounces_total[1h]) > 3
        labels: {severity: info}
        annotations:
          summary: "The BMP station {{ $labels.station }} keeps being sent fresh dumps"

      - alert: RibglassCounterDiscontinuity
        expr: time() - ribglass_discontinuity_time_seconds < 600
        labels: {severity: info}
        annotations:
          summary: "Counters of {{ $labels.instance }} were cleared or have overflowed"

      - alert: RibglassRPKISourceDown
        expr: ribglass_rpki_up == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The RPKI source {{ $labels.source }} is down"

      - alert: RibglassVRPsExpired
        expr: ribglass_rpki_expired_vrps > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} VRPs in {{ $labels.source }} have expired; is the validator still writing it?"

      # The source of a file is its absolute path, and its time is that of its last modification.
      - alert: RibglassVRPFileStale
        expr: time() - (ribglass_rpki_update_time_seconds{source=~"/.*"} > 0) > 3 * 3600
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.source }} is {{ $value | humanizeDuration }} old; is the validator still writing it?"

      - alert: RibglassNoVRPs
        expr: sum by (instance) (ribglass_rpki_vrps) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no VRPs, so no route is RPKI-invalid"

      - alert: RibglassMemberHasNoIRRData
        expr: ribglass_peer_irr_problem{effect="nothing"} == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.peer }} (AS{{ $labels.asn }}) has no prefixes from {{ $labels.set }}, so the IRR filter accepts nothing"

      - alert: RibglassMemberIRRSetFails
        expr: ribglass_peer_irr_problem{effect!="nothing"} == 1
        for: 30m
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.set }} of {{ $labels.peer }} (AS{{ $labels.asn }}) cannot be refreshed; ribglass status says why"

      - alert: RibglassRegistryRefreshFails
        expr: ribglass_registry_refresh_failed == 1 or ribglass_registry_data_failing{source="peeringdb"} == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot refresh its registry data; ribglass status says why"

      - alert: RibglassRegistryDataOld
        expr: >
          quantile by (instance, source) (0.5, ribglass_registry_data_age_seconds{source="irr"}) > 86400
          or ribglass_registry_data_age_seconds{source="peeringdb"} > 3 * 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.source }} data of {{ $labels.instance }} is {{ $value | humanizeDuration }} old"

      - alert: RibglassLeftDraining
        expr: ribglass_draining == 1
        for: 4h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is still draining"

      - alert: RibglassReloadFailed
        expr: ribglass_config_reload_failed == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The last reload of {{ $labels.instance }} failed; ribglass status says why"

      - alert: RibglassDiffersFromFile
        expr: ribglass_config_differs_from_file == 1
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.instance }} does not run its configuration file, so a reload would change it"

      - alert: RibglassStateDirUnwritable
        expr: ribglass_state_dir_writable == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot write to its state-dir, so it refuses changes to the configuration"

      # A gap may be over between two scrapes, so the counter is watched too.
      - alert: RibglassArchiveGap
        expr: increase(ribglass_archive_gaps_total[30m]) > 0 or max_over_time(ribglass_archive_recording[2m]) == 0
        labels: {severity: warning}
        annotations:
          summary: "The archive of {{ $labels.instance }} is missing changes; ribglass status says why"

      - alert: RibglassArchiveDamaged
        expr: ribglass_archive_damaged_files > 0
        labels: {severity: warning}
        annotations:
          summary: "The archive of {{ $labels.instance }} has damaged files; ribglass status names them"

      - alert: RibglassLogDropsLines
        expr: increase(ribglass_log_dropped_lines_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has lost lines of its log"
