# Prometheus alert rules for headends that are scraped as the job "headway".
groups:
  - name: headway
    rules:
      - alert: HeadwayDown
        expr: up{job="headway"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer"
      - alert: HeadwayAlarm
        expr: headway_alarm == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The alarm {{ $labels.name }} stands; see `headway show status`"
      - alert: HeadwayPortDown
        expr: headway_port_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Port {{ $labels.port }} has no link"
      - alert: HeadwayPeerDown
        expr: headway_peer_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The peering with {{ $labels.peer }} is down"
      - alert: HeadwayPolicyDown
        expr: headway_policy_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Color {{ $labels.color }} to {{ $labels.endpoint }} has no path"
      - alert: HeadwayGapAhead
        expr: headway_policy_next_gap_seconds > 0 < 3600
        labels: { severity: warning }
        annotations:
          summary: >-
            Color {{ $labels.color }} to {{ $labels.endpoint }} has no path
            in {{ $value | humanizeDuration }}
      - alert: HeadwayListDead
        expr: headway_probe_dead == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "Color {{ $labels.color }}: probes down {{ $labels.segments }} are not answered"
      - alert: HeadwayHoldTooShort
        expr: increase(headway_packet_events_total{event=~"hold_queue_full|hold_expired"}[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "Packets could not wait out a handover ({{ $labels.event }})"
      - alert: HeadwayServiceDown
        expr: headway_service_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The service {{ $labels.service }} has no live instance"
      - alert: HeadwayDropping
        expr: rate(headway_dropped_packets_total[5m]) > 100
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanize }} packets a second are dropped as {{ $labels.reason }}"
      - alert: HeadwayPortOverflows
        expr: rate(headway_port_missed_packets_total[5m]) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Port {{ $labels.port }} loses packets before a worker sees them"
