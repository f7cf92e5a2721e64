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
