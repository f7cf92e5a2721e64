# docs/alerts.md says what to do about each.
groups:
  - name: wsdb
    rules:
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
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "The {{ $labels.store }} service is not running, or has never reached Kafka and its store."
      - alert: WsdbReplicaCutOff
        expr: max by (consumer) (wsdb_replica_age_seconds) > 120
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "A replica of {{ $labels.consumer }} is cut off from its data, and refuses after 10 minutes."
      - alert: WsdbReplicasDisagree
        expr: min(wsdb_data_version) < max(wsdb_data_version offset 5m)
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "A replica answers from an old data version, and may miss a protection."
      - alert: WsdbDataStale
        expr: max(wsdb_data_stale) == 1
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "The stations are over a week old, or were never loaded."
      - alert: WsdbPollsFailing
        expr: >-
          sum(rate(wsdb_paws_calls_total{code="-32603"}[5m]))
          / sum(rate(wsdb_paws_calls_total[5m])) > 0.01
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "Over 1% of PAWS calls fail through no fault of the device."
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
      - alert: WsdbConsumerLagging
        expr: >-
          max by (consumer, topic) (wsdb_consumer_lag) > 5000
          or max by (consumer, topic) (wsdb_consumer_lag{topic!~"wsdb.(grant-log|usage|airtime|versions)"}) > 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.consumer }} is not keeping up with {{ $labels.topic }}."
      - alert: WsdbOutboxStuck
        expr: >-
          max by (store) (wsdb_outbox_depth) > 5000
          or max by (store) (wsdb_outbox_depth{store!="dutycycle"}) > 0
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "Changes in the {{ $labels.store }} outbox are not reaching Kafka."
      - alert: WsdbKafkaRefusing
        expr: sum(increase(wsdb_kafka_refusals_total[15m])) > 0
        labels: {severity: page}
        annotations:
          summary: "Kafka refuses an event, for its size or by an ACL."
      - alert: WsdbTopicUnusable
        expr: max(wsdb_topic_faults) > 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "A topic has settings or ACLs that wsdb cannot work with."
      - alert: WsdbConsumerHalted
        expr: max by (consumer, topic) (wsdb_consumer_halted) > 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.consumer }} has halted on {{ $labels.topic }}, after too many dead letters."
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
      - alert: WsdbDeadLetters
        expr: sum by (topic) (increase(wsdb_dead_letters_total[1h])) > 0
        labels: {severity: ticket}
        annotations:
          summary: "An event on {{ $labels.topic }} could not be handled."
      - alert: WsdbMailFailing
        expr: >-
          sum(increase(wsdb_deliveries_total{method="smtp", outcome="failed"}[1h])) > 0
          unless sum(increase(wsdb_deliveries_total{method="smtp", outcome="delivered"}[1h])) > 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "No mail is getting through, so notices to broadcasters wait."
