# Alerts for rootward. A rule on a ratio needs one event a second, so that a quiet node stays quiet.
groups:
  - name: rootward
    rules:
      - alert: RootwardDown
        expr: up{job="rootward"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Prometheus cannot scrape rootward."

      - alert: RootwardUnhealthy
        expr: rootward_health_check_ok{check!="drain"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The check {{ $labels.check }} fails. /health gives the reason."

      - alert: RootwardPortDown
        expr: rootward_port_link_up == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Port {{ $labels.port }} has no link."

      - alert: RootwardServfailHigh
        expr: >-
          sum without (rcode) (rate(rootward_replies_total{rcode="SERVFAIL"}[5m]))
          / (sum without (rcode) (rate(rootward_replies_total[5m])) > 1) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of replies are SERVFAIL. Try `rootward ctl trace NAME`."

      - alert: RootwardMissesSlow
        expr: >-
          histogram_quantile(0.9, rate(rootward_miss_duration_seconds_bucket[5m])) > 2
          and rate(rootward_miss_duration_seconds_count[5m]) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "A tenth of the cache misses take over 2 s."

      - alert: RootwardShedding
        expr: rate(rootward_shed_total[5m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Misses are given up ({{ $labels.reason }}). Raise resolver.threads, or look for a flood."

      - alert: RootwardPortOverrun
        expr: rate(rootward_port_receive_missed_total[5m]) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Port {{ $labels.port }} loses frames before a poll loop sees them. Add workers."

      - alert: RootwardRepliesDropped
        expr: rate(rootward_drops_total{reason=~"tx_full|no_buffer"}[5m]) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Worker {{ $labels.worker }} drops replies ({{ $labels.reason }})."

      - alert: RootwardUpstreamFailing
        expr: >-
          sum without (outcome) (rate(rootward_upstream_exchanges_total{outcome=~"timeout|unreachable"}[5m]))
          / (sum without (outcome) (rate(rootward_upstream_exchanges_total[5m])) > 1) > 0.3
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 30% of upstream queries get no reply. Check the routes of both IP families."

      - alert: RootwardBogusHigh
        expr: >-
          sum without (result) (rate(rootward_validations_total{result="bogus"}[5m]))
          / (sum without (result) (rate(rootward_validations_total[5m])) > 1) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of answers fail validation. Check the clock and the log."

      - alert: RootwardTrustAnchorProblem
        expr: rootward_trust_anchor_ok == 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "The anchor of {{ $labels.zone }} has a problem. `rootward ctl status` names it."

      - alert: RootwardRcuBacklog
        expr: rootward_rcu_retired_bytes / rootward_cache_capacity_bytes > 0.25
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A quarter of the cache waits for a grace period, so a thread is slow to turn."

      - alert: RootwardPrimingFailing
        expr: rootward_priming_state{state="failing"} == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "No root server gives a valid priming reply."

      - alert: RootwardLocalRootInactive
        expr: rootward_local_root_state{state=~"waiting|expired|unusable"} == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The local root is {{ $labels.state }}. See `rootward ctl root status`."

      - alert: RootwardLocalRootAging
        expr: rootward_local_root_age_seconds > rootward_local_root_expires_in_seconds
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The copy of the root zone is past half of its life. See `rootward ctl root status`."

      - alert: RootwardStubZonesTroubled
        expr: rootward_stub_troubled_zones > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} stub zones show {{ $labels.condition }}. See `rootward ctl stubs status`."

      - alert: RootwardStubFeedFailing
        expr: rootward_stub_feed_failing == 1 or rootward_stub_feed_active == 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "The feed {{ $labels.url }} fails, or is not in force."

      - alert: RootwardReloadRefused
        expr: rootward_last_reload_ok == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The config file was refused, and the next start will fail on it. Run `rootward check`."

      - alert: RootwardDnstapLosing
        expr: rate(rootward_dnstap_dropped_total[5m]) > 0
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "dnstap drops messages ({{ $labels.reason }})."
