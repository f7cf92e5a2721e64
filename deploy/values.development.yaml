# The demo region, small, on the servers of deploy/development.
demo: true
secretName: wsdb-development
kafka:
  brokers: wsdb-kafka:9092
  replication: 1
networkPolicy:
  enabled: false
jobs:
  resources:
    requests: {cpu: 50m, memory: 256Mi}
services:
  availability: &small
    replicas: 1
    autoscaling: null
    resources:
      requests: {cpu: 50m, memory: 256Mi}
  planning: *small
  registry: *small
  history: *small
  dutycycle: *small
  ingestion: *small
  notification: *small
  gateway: *small
