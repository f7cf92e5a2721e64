# docs/alerts.md says what to do about each.
groups:
  - name: wsdb
    rules:
      # The first five rest on the checks of `wsdb check`, which gives each one's cause and remedy.
      - alert: WsdbFailing
        expr: max by (component, check) (wsdb_health) == 2
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "The {{ $labels.check }} check of {{ $labels.component }} is failing, so devices cannot be served rightly."
      - alert: WsdbReplicaCutOff
        expr: max by (component) (wsdb_health{check="replicas"}) == 1
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "A replica of {{ $labels.component }} is cut off from its data, and refuses after 10 minutes."
      - alert: WsdbSourceFailing
        expr: max(wsdb_health{check="sources"}) > 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "A source cannot be read, or the stations are over a week old."
      - alert: WsdbChangesHeldBack
        expr: max(wsdb_health{check="held-back"}) > 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "A refresh has held back a suspicious loss, which waits for an administrator."
      - alert: WsdbDegraded
        expr: max by (component, check) (wsdb_health{check!~"replicas|sources|held-back"}) == 1
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "The {{ $labels.check }} check of {{ $labels.component }} needs attention."
      - alert: WsdbAvailabilityDown
        expr: absent(wsdb_data_version)
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "No availability replica is running, so no device is answered."
      - alert: WsdbServiceDown
        expr: >-
          absent(wsdb_outbox_depth{store="registry"})
          or absent(wsdb_outbox_depth{store="ingestion"})
          or absent(wsdb_outbox_depth{store="notification"})
          or absent(wsdb_outbox_depth{store="dutycycle"})
          or absent(wsdb_outbox_depth{store="history"})
          or label_replace(absent(wsdb_replica_age_seconds{consumer="planning"}), "store", "planning", "", "")
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "The {{ $labels.store }} service is not running, or has never reached Kafka and its store."
      - alert: WsdbReplicasDisagree
        expr: min(wsdb_data_version) < max(wsdb_data_version offset 5m)
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "A replica answers from an old data version, and may miss a protection."
      - alert: WsdbRequestsFailing
        expr: >-
          sum by (route) (rate(wsdb_http_requests_total{status=~"5..", route!="/readyz"}[5m]))
          / sum by (route) (rate(wsdb_http_requests_total[5m])) > 0.05
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: "Over 5% of requests to {{ $labels.route }} fail."
      - alert: WsdbPollsSlow
        expr: >-
          histogram_quantile(0.99, sum by (le) (rate(wsdb_http_request_seconds_bucket{route="/paws"}[5m]))) > 0.1
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "Over 1% of polls take more than 100 ms."
      - alert: WsdbShedding
        expr: sum(rate(wsdb_requests_shed_total[5m])) > 0
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: "Requests are being shed for lack of capacity."
      - alert: WsdbKafkaRefusing
        expr: sum(increase(wsdb_kafka_refusals_total[15m])) > 0
        labels: {severity: page}
        annotations:
          summary: "Kafka refuses an event, for its size or by an ACL."
      - alert: WsdbWatchdogFiring
        expr: sum by (watchdog) (increase(wsdb_watchdog_firings_total[1h])) > 3
        labels: {severity: ticket}
        annotations:
          summary: "The {{ $labels.watchdog }} watchdog keeps replacing a stuck Kafka client."
      - alert: WsdbEventsDropped
        expr: sum(increase(wsdb_events_dropped_total[15m])) > 0
        labels: {severity: ticket}
        annotations:
          summary: "Records of grants or of use were lost to a full queue, or refused."
  - name: wsdb-objectives
    rules:
      # Each objective has a target, and counts of its events and of those that missed it.
      - record: objective:wsdb_target:ratio
        labels: {objective: answered}
        expr: vector(0.999)
      - record: objective:wsdb_misses:increase5m
        labels: {objective: answered}
        expr: sum(increase(wsdb_paws_faults_total[5m]))
      - record: objective:wsdb_events:increase5m
        labels: {objective: answered}
        expr: sum(increase(wsdb_paws_calls_total{code="0"}[5m])) + sum(increase(wsdb_paws_faults_total[5m]))

      - record: objective:wsdb_target:ratio
        labels: {objective: latency}
        expr: vector(0.99)
      - record: objective:wsdb_misses:increase5m
        labels: {objective: latency}
        expr: >-
          sum(increase(wsdb_http_request_seconds_count{route=~"/paws|/"}[5m]))
          - sum(increase(wsdb_http_request_seconds_bucket{route=~"/paws|/", le="0.1"}[5m]))
      - record: objective:wsdb_events:increase5m
        labels: {objective: latency}
        expr: sum(increase(wsdb_http_request_seconds_count{route=~"/paws|/"}[5m]))

      # A stuck replica times nothing, so versions that it has lacked for a minute are counted here.
      # While ingestion is not heard from, none is known to be overdue. `>= 0` drops NaN.
      - record: wsdb:overdue_versions:max
        expr: >-
          clamp_min(min(min_over_time(wsdb_committed_version[1m]) >= 0) - min(wsdb_enforced_version >= 0), 0)
          or 0 * count(wsdb_enforced_version)
      - record: objective:wsdb_target:ratio
        labels: {objective: enforcement}
        expr: vector(0.99)
      - record: objective:wsdb_misses:increase5m
        labels: {objective: enforcement}
        expr: >-
          max(increase(wsdb_enforcement_seconds_count[5m])
          - ignoring (le) increase(wsdb_enforcement_seconds_bucket{le="10.0"}[5m]))
          + wsdb:overdue_versions:max
      - record: objective:wsdb_events:increase5m
        labels: {objective: enforcement}
        expr: max(increase(wsdb_enforcement_seconds_count[5m])) + wsdb:overdue_versions:max

      # At a rate of 1 a budget lasts just its 30 days. With no events the rate is 0.
      - record: objective:wsdb_budget_burn:rate5m
        expr: >-
          objective:wsdb_misses:increase5m
          / clamp_min(objective:wsdb_events:increase5m, 1e-9) / (1 - objective:wsdb_target:ratio)
      - record: objective:wsdb_budget_burn:rate30m
        expr: >-
          sum_over_time(objective:wsdb_misses:increase5m[30m])
          / clamp_min(sum_over_time(objective:wsdb_events:increase5m[30m]), 1e-9) / (1 - objective:wsdb_target:ratio)
      - record: objective:wsdb_budget_burn:rate1h
        expr: >-
          sum_over_time(objective:wsdb_misses:increase5m[1h])
          / clamp_min(sum_over_time(objective:wsdb_events:increase5m[1h]), 1e-9) / (1 - objective:wsdb_target:ratio)
      - record: objective:wsdb_budget_burn:rate6h
        expr: >-
          sum_over_time(objective:wsdb_misses:increase5m[6h])
          / clamp_min(sum_over_time(objective:wsdb_events:increase5m[6h]), 1e-9) / (1 - objective:wsdb_target:ratio)
      - record: objective:wsdb_budget_burn:rate3d
        expr: >-
          sum_over_time(objective:wsdb_misses:increase5m[3d])
          / clamp_min(sum_over_time(objective:wsdb_events:increase5m[3d]), 1e-9) / (1 - objective:wsdb_target:ratio)

      # The long window shows that it matters, the short one that it goes on, and the count that it
      # is not chance among few events. A miss is in five of the steps that are added up.
      - alert: WsdbBudgetBurningFast
        expr: >-
          (objective:wsdb_budget_burn:rate1h > 14.4 and objective:wsdb_budget_burn:rate5m > 14.4
          or objective:wsdb_budget_burn:rate6h > 6 and objective:wsdb_budget_burn:rate30m > 6)
          and sum_over_time(objective:wsdb_misses:increase5m[6h:1m]) / 5 >= 5
        for: 2m
        labels:
          severity: '{{ if eq $labels.objective "latency" }}ticket{{ else }}page{{ end }}'
        annotations:
          summary: "At this rate the {{ $labels.objective }} objective spends its month's budget within 5 days."
      - alert: WsdbBudgetBurning
        expr: >-
          objective:wsdb_budget_burn:rate3d > 1 and objective:wsdb_budget_burn:rate6h > 1
          and sum_over_time(objective:wsdb_misses:increase5m[3d:1m]) / 5 >= 5
        for: 1h
        labels: {severity: ticket}
        annotations:
          summary: "At this rate the {{ $labels.objective }} objective will be missed for the month."
