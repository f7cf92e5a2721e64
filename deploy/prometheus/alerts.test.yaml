# `promtool test rules`. Each alert has a case that is just short of it, and one that sets it off.
rule_files: [alerts.yaml]
tests:
  - name: WsdbAvailabilityDown is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_data_version', values: 7x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbAvailabilityDown
        exp_alerts: []
  - name: WsdbAvailabilityDown fires
    interval: 1m
    input_series:
      - {series: 'wsdb_data_version', values: 7x5 stale}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbAvailabilityDown
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: No availability replica is running, so no device is answered.
  - name: WsdbServiceDown is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_outbox_depth{store="registry"}', values: 0x40}
      - {series: 'wsdb_outbox_depth{store="ingestion"}', values: 0x40}
      - {series: 'wsdb_outbox_depth{store="notification"}', values: 0x40}
      - {series: 'wsdb_outbox_depth{store="dutycycle"}', values: 0x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbServiceDown
        exp_alerts: []
  - name: WsdbServiceDown fires
    interval: 1m
    input_series:
      - {series: 'wsdb_outbox_depth{store="registry"}', values: 0x40}
      - {series: 'wsdb_outbox_depth{store="ingestion"}', values: 0x40}
      - {series: 'wsdb_outbox_depth{store="notification"}', values: 0x5 stale}
      - {series: 'wsdb_outbox_depth{store="dutycycle"}', values: 0x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbServiceDown
        exp_alerts:
          - exp_labels: {severity: page, store: notification}
            exp_annotations:
              summary: The notification service is not running, or has never reached Kafka and its store.
  - name: WsdbReplicaCutOff is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_replica_age_seconds{consumer="availability"}', values: 1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbReplicaCutOff
        exp_alerts: []
  - name: WsdbReplicaCutOff fires
    interval: 1m
    input_series:
      - {series: 'wsdb_replica_age_seconds{consumer="availability"}', values: 0+60x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbReplicaCutOff
        exp_alerts:
          - exp_labels: {severity: page, consumer: availability}
            exp_annotations:
              summary: A replica of availability is cut off from its data, and refuses after 10 minutes.
  - name: WsdbReplicasDisagree is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_data_version{pod="a"}', values: 7+1x40}
      - {series: 'wsdb_data_version{pod="b"}', values: 6+1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbReplicasDisagree
        exp_alerts: []
  - name: WsdbReplicasDisagree fires
    interval: 1m
    input_series:
      - {series: 'wsdb_data_version{pod="a"}', values: 7+1x40}
      - {series: 'wsdb_data_version{pod="b"}', values: 7x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbReplicasDisagree
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: A replica answers from an old data version, and may miss a protection.
  - name: WsdbDataStale is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_data_stale', values: 0x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbDataStale
        exp_alerts: []
  - name: WsdbDataStale fires
    interval: 1m
    input_series:
      - {series: 'wsdb_data_stale', values: 1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbDataStale
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: The stations are over a week old, or were never loaded.
  - name: WsdbPollsFailing is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_paws_calls_total{code="0"}', values: 0+1000x40}
      - {series: 'wsdb_paws_calls_total{code="-32603"}', values: 0+5x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbPollsFailing
        exp_alerts: []
  - name: WsdbPollsFailing fires
    interval: 1m
    input_series:
      - {series: 'wsdb_paws_calls_total{code="0"}', values: 0+1000x40}
      - {series: 'wsdb_paws_calls_total{code="-32603"}', values: 0+50x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbPollsFailing
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: Over 1% of PAWS calls fail through no fault of the device.
  - name: WsdbRequestsFailing is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_http_requests_total{route="/v1/plans", status="200"}', values: 0+100x40}
      - {series: 'wsdb_http_requests_total{route="/v1/plans", status="503"}', values: 0+1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbRequestsFailing
        exp_alerts: []
  - name: WsdbRequestsFailing fires
    interval: 1m
    input_series:
      - {series: 'wsdb_http_requests_total{route="/v1/plans", status="200"}', values: 0+100x40}
      - {series: 'wsdb_http_requests_total{route="/v1/plans", status="503"}', values: 0+20x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbRequestsFailing
        exp_alerts:
          - exp_labels: {severity: ticket, route: /v1/plans}
            exp_annotations:
              summary: Over 5% of requests to /v1/plans fail.
  - name: WsdbPollsSlow is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_http_request_seconds_bucket{route="/paws", le="0.1"}', values: 0+999x40}
      - {series: 'wsdb_http_request_seconds_bucket{route="/paws", le="0.5"}', values: 0+1000x40}
      - {series: 'wsdb_http_request_seconds_bucket{route="/paws", le="+Inf"}', values: 0+1000x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbPollsSlow
        exp_alerts: []
  - name: WsdbPollsSlow fires
    interval: 1m
    input_series:
      - {series: 'wsdb_http_request_seconds_bucket{route="/paws", le="0.1"}', values: 0+900x40}
      - {series: 'wsdb_http_request_seconds_bucket{route="/paws", le="0.5"}', values: 0+1000x40}
      - {series: 'wsdb_http_request_seconds_bucket{route="/paws", le="+Inf"}', values: 0+1000x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbPollsSlow
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: Over 1% of polls take more than 100 ms.
  - name: WsdbShedding is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_requests_shed_total', values: 0x22 500x18}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbShedding
        exp_alerts: []
  - name: WsdbShedding fires
    interval: 1m
    input_series:
      - {series: 'wsdb_requests_shed_total', values: 0+100x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbShedding
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: Requests are being shed for lack of capacity.
  - name: WsdbConsumerLagging is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_consumer_lag{consumer="registry", topic="wsdb.grant-log"}', values: 300x40}
      - {series: 'wsdb_consumer_lag{consumer="notification", topic="wsdb.notices-due"}', values: 0x25 3x15}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbConsumerLagging
        exp_alerts: []
  - name: WsdbConsumerLagging fires
    interval: 1m
    input_series:
      - {series: 'wsdb_consumer_lag{consumer="registry", topic="wsdb.grant-log"}', values: 300x40}
      - {series: 'wsdb_consumer_lag{consumer="notification", topic="wsdb.notices-due"}', values: 3x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbConsumerLagging
        exp_alerts:
          - exp_labels: {severity: ticket, consumer: notification, topic: wsdb.notices-due}
            exp_annotations:
              summary: notification is not keeping up with wsdb.notices-due.
  - name: WsdbOutboxStuck is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_outbox_depth{store="dutycycle"}', values: 40x40}
      - {series: 'wsdb_outbox_depth{store="ingestion"}', values: 0x28 9x12}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbOutboxStuck
        exp_alerts: []
  - name: WsdbOutboxStuck fires
    interval: 1m
    input_series:
      - {series: 'wsdb_outbox_depth{store="dutycycle"}', values: 40x40}
      - {series: 'wsdb_outbox_depth{store="ingestion"}', values: 2x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbOutboxStuck
        exp_alerts:
          - exp_labels: {severity: page, store: ingestion}
            exp_annotations:
              summary: Changes in the ingestion outbox are not reaching Kafka.
  - name: WsdbEventsDropped is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_events_dropped_total', values: 0x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbEventsDropped
        exp_alerts: []
  - name: WsdbEventsDropped fires
    interval: 1m
    input_series:
      - {series: 'wsdb_events_dropped_total', values: 0x25 80x15}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbEventsDropped
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: Records of grants or of use were lost to a full queue, or refused.
  - name: WsdbDeadLetters is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_dead_letters_total{topic="wsdb.plans"}', values: 0x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbDeadLetters
        exp_alerts: []
  - name: WsdbDeadLetters fires
    interval: 1m
    input_series:
      - {series: 'wsdb_dead_letters_total{topic="wsdb.plans"}', values: 0x10 1x30}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbDeadLetters
        exp_alerts:
          - exp_labels: {severity: ticket, topic: wsdb.plans}
            exp_annotations:
              summary: An event on wsdb.plans could not be handled.
  - name: WsdbMailFailing is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_deliveries_total{method="smtp", outcome="failed"}', values: 0+1x40}
      - {series: 'wsdb_deliveries_total{method="smtp", outcome="delivered"}', values: 0+5x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbMailFailing
        exp_alerts: []
  - name: WsdbMailFailing fires
    interval: 1m
    input_series:
      - {series: 'wsdb_deliveries_total{method="smtp", outcome="failed"}', values: 0+1x40}
      - {series: 'wsdb_deliveries_total{method="smtp", outcome="delivered"}', values: 0x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbMailFailing
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: No mail is getting through, so notices to broadcasters wait.
  - name: WsdbKafkaRefusing is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_kafka_refusals_total', values: 0x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbKafkaRefusing
        exp_alerts: []
  - name: WsdbKafkaRefusing fires
    interval: 1m
    input_series:
      - {series: 'wsdb_kafka_refusals_total', values: 0x25 1x15}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbKafkaRefusing
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: Kafka refuses an event, for its size or by an ACL.
  - name: WsdbTopicUnusable is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_topic_faults', values: 0x29 1x10}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbTopicUnusable
        exp_alerts: []
  - name: WsdbTopicUnusable fires
    interval: 1m
    input_series:
      - {series: 'wsdb_topic_faults', values: 1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbTopicUnusable
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: A topic has settings or ACLs that wsdb cannot work with.
  - name: WsdbConsumerHalted is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_consumer_halted{consumer="registry", topic="wsdb.notices"}', values: 0x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbConsumerHalted
        exp_alerts: []
  - name: WsdbConsumerHalted fires
    interval: 1m
    input_series:
      - {series: 'wsdb_consumer_halted{consumer="registry", topic="wsdb.notices"}', values: 1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbConsumerHalted
        exp_alerts:
          - exp_labels: {severity: page, consumer: registry, topic: wsdb.notices}
            exp_annotations:
              summary: registry has halted on wsdb.notices, after too many dead letters.
  - name: WsdbWatchdogFiring is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_watchdog_firings_total{watchdog="reader"}', values: 0x10 2x30}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbWatchdogFiring
        exp_alerts: []
  - name: WsdbWatchdogFiring fires
    interval: 1m
    input_series:
      - {series: 'wsdb_watchdog_firings_total{watchdog="reader"}', values: 0+1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbWatchdogFiring
        exp_alerts:
          - exp_labels: {severity: ticket, watchdog: reader}
            exp_annotations:
              summary: The reader watchdog keeps replacing a stuck Kafka client.
