# `promtool test rules`. Each alert has a case that is just short of it, and one that sets it off.
rule_files: [alerts.yaml]
tests:
  - name: WsdbFailing is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_health{component="availability", check="trial"}', values: 0x28 2x12}
      - {series: 'wsdb_health{component="process", check="disk"}', values: 1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbFailing
        exp_alerts: []
  - name: WsdbFailing fires for one replica of two
    interval: 1m
    input_series:
      - {series: 'wsdb_health{component="availability", check="terrain", replica="1"}', values: 0x40}
      - {series: 'wsdb_health{component="availability", check="terrain", replica="2"}', values: 0x25 2x15}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbFailing
        exp_alerts:
          - exp_labels: {severity: page, component: availability, check: terrain}
            exp_annotations:
              summary: The terrain check of availability is failing, so devices cannot be served rightly.
  - name: WsdbReplicaCutOff is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_health{component="availability", check="replicas"}', values: 0x40}
      - {series: 'wsdb_health{component="process", check="disk"}', values: 1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbReplicaCutOff
        exp_alerts: []
  - name: WsdbReplicaCutOff fires
    interval: 1m
    input_series:
      - {series: 'wsdb_health{component="availability", check="replicas"}', values: 0x25 1x15}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbReplicaCutOff
        exp_alerts:
          - exp_labels: {severity: page, component: availability}
            exp_annotations:
              summary: A replica of availability is cut off from its data, and refuses after 10 minutes.
  - name: WsdbSourceFailing is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_health{component="ingestion", check="sources"}', values: 0x20 1x20}
      - {series: 'wsdb_health{component="ingestion", check="held-back"}', values: 1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbSourceFailing
        exp_alerts: []
  - name: WsdbSourceFailing fires
    interval: 1m
    input_series:
      - {series: 'wsdb_health{component="ingestion", check="sources"}', values: 1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbSourceFailing
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: A source cannot be read, or the stations are over a week old.
  - name: WsdbChangesHeldBack is quiet
    interval: 1m
    input_series:
      - {series: 'wsdb_health{component="ingestion", check="held-back"}', values: 1x20 0x20}
      - {series: 'wsdb_health{component="ingestion", check="sources"}', values: 1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbChangesHeldBack
        exp_alerts: []
  - name: WsdbChangesHeldBack fires
    interval: 1m
    input_series:
      - {series: 'wsdb_health{component="ingestion", check="held-back"}', values: 1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbChangesHeldBack
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: A refresh has held back a suspicious loss, which waits for an administrator.
  - name: WsdbDegraded is quiet about what has another alert
    interval: 1m
    input_series:
      - {series: 'wsdb_health{component="ingestion", check="held-back"}', values: 1x40}
      - {series: 'wsdb_health{component="ingestion", check="sources"}', values: 1x40}
      - {series: 'wsdb_health{component="ingestion", check="replicas"}', values: 1x40}
      - {series: 'wsdb_health{component="process", check="disk"}', values: 2x40}
      - {series: 'wsdb_health{component="registry", check="dead-letters"}', values: 0x20 1x20}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbDegraded
        exp_alerts: []
  - name: WsdbDegraded fires
    interval: 1m
    input_series:
      - {series: 'wsdb_health{component="registry", check="dead-letters"}', values: 1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbDegraded
        exp_alerts:
          - exp_labels: {severity: ticket, component: registry, check: dead-letters}
            exp_annotations:
              summary: The dead-letters check of registry needs attention.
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
      - {series: 'wsdb_outbox_depth{store="history"}', values: 0x40}
      - {series: 'wsdb_replica_age_seconds{consumer="planning"}', values: 0x40}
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
      - {series: 'wsdb_outbox_depth{store="history"}', values: 0x5 stale}
      - {series: 'wsdb_replica_age_seconds{consumer="planning"}', values: 0x5 stale}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbServiceDown
        exp_alerts:
          - exp_labels: {severity: page, store: notification}
            exp_annotations:
              summary: The notification service is not running, or has never reached Kafka and its store.
          - exp_labels: {severity: page, store: history}
            exp_annotations:
              summary: The history service is not running, or has never reached Kafka and its store.
          - exp_labels: {severity: page, store: planning, consumer: planning}
            exp_annotations:
              summary: The planning service is not running, or has never reached Kafka and its store.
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
  - name: Neither devices' mistakes nor faults within the budget burn it
    interval: 1m
    input_series:
      - {series: 'wsdb_paws_calls_total{code="0"}', values: 0+2000x90}
      - {series: 'wsdb_paws_faults_total', values: 0+1x90}
      - {series: 'wsdb_paws_calls_total{code="-202"}', values: 0+2000x90}
    alert_rule_test:
      - {eval_time: 90m, alertname: WsdbBudgetBurningFast, exp_alerts: []}
      - {eval_time: 90m, alertname: WsdbBudgetBurning, exp_alerts: []}
  - name: An outage of polls pages in minutes, and the page ends after it
    interval: 1m
    input_series:
      - {series: 'wsdb_paws_calls_total{code="0"}', values: 0+1000x60 60000x9 60000+1000x60}
      - {series: 'wsdb_paws_faults_total', values: 0x60 1000+1000x9 10000x60}
    alert_rule_test:
      - {eval_time: 60m, alertname: WsdbBudgetBurningFast, exp_alerts: []}
      - eval_time: 65m
        alertname: WsdbBudgetBurningFast
        exp_alerts:
          - exp_labels: {severity: page, objective: answered}
            exp_annotations:
              summary: At this rate the answered objective spends its month's budget within 5 days.
      - {eval_time: 110m, alertname: WsdbBudgetBurningFast, exp_alerts: []}
  - name: Faults at three times the budget make a ticket and no page
    interval: 1m
    input_series:
      - {series: 'wsdb_paws_calls_total{code="0"}', values: 0+1000x90}
      - {series: 'wsdb_paws_faults_total', values: 0+3x90}
    alert_rule_test:
      - {eval_time: 90m, alertname: WsdbBudgetBurningFast, exp_alerts: []}
      - eval_time: 90m
        alertname: WsdbBudgetBurning
        exp_alerts:
          - exp_labels: {severity: ticket, objective: answered}
            exp_annotations:
              summary: At this rate the answered objective will be missed for the month.
  - name: Faults at eight times the budget page
    interval: 1m
    input_series:
      - {series: 'wsdb_paws_calls_total{code="0"}', values: 0+1000x90}
      - {series: 'wsdb_paws_faults_total', values: 0+8x90}
    alert_rule_test:
      - eval_time: 90m
        alertname: WsdbBudgetBurningFast
        exp_alerts:
          - exp_labels: {severity: page, objective: answered}
            exp_annotations:
              summary: At this rate the answered objective spends its month's budget within 5 days.
  - name: Two faults among a few polls are no alert
    interval: 1m
    input_series:
      - {series: 'wsdb_paws_calls_total{code="0"}', values: 0+1x90}
      - {series: 'wsdb_paws_faults_total', values: 0x20 2x70}
    alert_rule_test:
      - {eval_time: 24m, alertname: WsdbBudgetBurningFast, exp_alerts: []}
      - {eval_time: 90m, alertname: WsdbBudgetBurning, exp_alerts: []}
  - name: A small fleet that is refused again and again pages
    interval: 1m
    input_series:
      - {series: 'wsdb_paws_calls_total{code="0"}', values: 0+1x20 20x20}
      - {series: 'wsdb_paws_faults_total', values: 0x20 1+1x20}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbBudgetBurningFast
        exp_alerts:
          - exp_labels: {severity: page, objective: answered}
            exp_annotations:
              summary: At this rate the answered objective spends its month's budget within 5 days.
  - name: Slow polls within the budget are no alert
    interval: 1m
    input_series:
      - {series: 'wsdb_http_request_seconds_count{route="/paws"}', values: 0+1000x90}
      - {series: 'wsdb_http_request_seconds_bucket{route="/paws", le="0.1"}', values: 0+995x90}
    alert_rule_test:
      - {eval_time: 90m, alertname: WsdbBudgetBurningFast, exp_alerts: []}
      - {eval_time: 90m, alertname: WsdbBudgetBurning, exp_alerts: []}
  - name: Slow polls at twice the budget burn it slowly
    interval: 1m
    input_series:
      - {series: 'wsdb_http_request_seconds_count{route="/paws"}', values: 0+1000x90}
      - {series: 'wsdb_http_request_seconds_bucket{route="/paws", le="0.1"}', values: 0+980x90}
    alert_rule_test:
      - {eval_time: 90m, alertname: WsdbBudgetBurningFast, exp_alerts: []}
      - eval_time: 90m
        alertname: WsdbBudgetBurning
        exp_alerts:
          - exp_labels: {severity: ticket, objective: latency}
            exp_annotations:
              summary: At this rate the latency objective will be missed for the month.
  - name: Slow polls never page
    interval: 1m
    input_series:
      - {series: 'wsdb_http_request_seconds_count{route="/paws"}', values: 0+1000x30}
      - {series: 'wsdb_http_request_seconds_bucket{route="/paws", le="0.1"}', values: 0+800x30}
    alert_rule_test:
      - eval_time: 30m
        alertname: WsdbBudgetBurningFast
        exp_alerts:
          - exp_labels: {severity: ticket, objective: latency}
            exp_annotations:
              summary: At this rate the latency objective spends its month's budget within 5 days.
  - name: Timely bookings, and a replica that is catching up, are no alert
    interval: 1m
    input_series:
      - {series: 'wsdb_committed_version', values: 7+1x90}
      - {series: 'wsdb_enforcement_seconds_count{pod="a"}', values: 0+1x90}
      - {series: 'wsdb_enforcement_seconds_bucket{pod="a", le="10.0"}', values: 0+1x90}
      - {series: 'wsdb_enforced_version{pod="a"}', values: 7+1x90}
      - {series: 'wsdb_enforcement_seconds_count{pod="b"}', values: 0x90}
      - {series: 'wsdb_enforcement_seconds_bucket{pod="b", le="10.0"}', values: 0x90}
      - {series: 'wsdb_enforced_version{pod="b"}', values: NaN NaN NaN NaN NaN NaN NaN NaN NaN NaN NaN NaN}
    alert_rule_test:
      - {eval_time: 10m, alertname: WsdbBudgetBurningFast, exp_alerts: []}
      - {eval_time: 90m, alertname: WsdbBudgetBurning, exp_alerts: []}
  - name: One late booking is one miss, however many replicas there are
    interval: 1m
    input_series:
      - {series: 'wsdb_committed_version', values: 7x20 8x20}
      - {series: 'wsdb_enforcement_seconds_count{pod="a"}', values: 0x20 1x20}
      - {series: 'wsdb_enforcement_seconds_bucket{pod="a", le="10.0"}', values: 0x40}
      - {series: 'wsdb_enforced_version{pod="a"}', values: 7x20 8x20}
      - {series: 'wsdb_enforcement_seconds_count{pod="b"}', values: 0x20 1x20}
      - {series: 'wsdb_enforcement_seconds_bucket{pod="b", le="10.0"}', values: 0x40}
      - {series: 'wsdb_enforced_version{pod="b"}', values: 7x20 8x20}
      - {series: 'wsdb_enforcement_seconds_count{pod="c"}', values: 0x20 1x20}
      - {series: 'wsdb_enforcement_seconds_bucket{pod="c", le="10.0"}', values: 0x40}
      - {series: 'wsdb_enforced_version{pod="c"}', values: 7x20 8x20}
      - {series: 'wsdb_enforcement_seconds_count{pod="d"}', values: 0x20 1x20}
      - {series: 'wsdb_enforcement_seconds_bucket{pod="d", le="10.0"}', values: 0x40}
      - {series: 'wsdb_enforced_version{pod="d"}', values: 7x20 8x20}
      - {series: 'wsdb_enforcement_seconds_count{pod="e"}', values: 0x20 1x20}
      - {series: 'wsdb_enforcement_seconds_bucket{pod="e", le="10.0"}', values: 0x40}
      - {series: 'wsdb_enforced_version{pod="e"}', values: 7x20 8x20}
      - {series: 'wsdb_enforcement_seconds_count{pod="f"}', values: 0x20 1x20}
      - {series: 'wsdb_enforcement_seconds_bucket{pod="f", le="10.0"}', values: 0x40}
      - {series: 'wsdb_enforced_version{pod="f"}', values: 7x20 8x20}
    alert_rule_test:
      - {eval_time: 30m, alertname: WsdbBudgetBurningFast, exp_alerts: []}
  - name: Late bookings at one replica page
    interval: 1m
    input_series:
      - {series: 'wsdb_committed_version', values: 7+1x30}
      - {series: 'wsdb_enforcement_seconds_count{pod="a"}', values: 0+1x30}
      - {series: 'wsdb_enforcement_seconds_bucket{pod="a", le="10.0"}', values: 0+1x30}
      - {series: 'wsdb_enforced_version{pod="a"}', values: 7+1x30}
      - {series: 'wsdb_enforcement_seconds_count{pod="b"}', values: 0+1x30}
      - {series: 'wsdb_enforcement_seconds_bucket{pod="b", le="10.0"}', values: 0x30}
      - {series: 'wsdb_enforced_version{pod="b"}', values: 7+1x30}
    alert_rule_test:
      - eval_time: 10m
        alertname: WsdbBudgetBurningFast
        exp_alerts:
          - exp_labels: {severity: page, objective: enforcement}
            exp_annotations:
              summary: At this rate the enforcement objective spends its month's budget within 5 days.
  - name: One booking that no replica ever gets is not forgotten
    interval: 1m
    input_series:
      - {series: 'wsdb_committed_version', values: 7x10 8x120}
      - {series: 'wsdb_enforcement_seconds_count{pod="a"}', values: 0x130}
      - {series: 'wsdb_enforcement_seconds_bucket{pod="a", le="10.0"}', values: 0x130}
      - {series: 'wsdb_enforced_version{pod="a"}', values: 7x130}
    alert_rule_test:
      - {eval_time: 10m, alertname: WsdbBudgetBurningFast, exp_alerts: []}
      - eval_time: 45m
        alertname: WsdbBudgetBurningFast
        exp_alerts:
          - exp_labels: {severity: page, objective: enforcement}
            exp_annotations:
              summary: At this rate the enforcement objective spends its month's budget within 5 days.
      - eval_time: 120m
        alertname: WsdbBudgetBurning
        exp_alerts:
          - exp_labels: {severity: ticket, objective: enforcement}
            exp_annotations:
              summary: At this rate the enforcement objective will be missed for the month.
