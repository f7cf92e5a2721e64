image:
  repository: wsdb
  tag: ""  # the chart's appVersion
  pullPolicy: IfNotPresent
  pullSecrets: []

# A Secret that you make. It needs the keys databaseUrl and serviceToken, and may have redisUrl,
# kafkaPassword, smtpPassword, peerKey, oidcClientSecret and otlpHeaders. Each pod is given only
# those that it uses.
secretName: wsdb

kafka:
  brokers: kafka:9092
  replication: 3
  tls: false
  caSecretName: ""  # a Secret with the key ca.crt
  username: ""
  saslMechanism: PLAIN

# Any other variable of docs/settings.md, such as WSDB_SMTP_HOST. Secrets are refused here.
settings:
  WSDB_LOG_LEVEL: info

# Serve the invented demo region. It needs no terrain and no refresh.
demo: false

terrain:
  # States, such as Montana or MT,ID, or south,west,north,east. A job downloads their tiles, and
  # the stations, after each upgrade. Or name a claim that already holds tiles.
  region: ""
  existingClaim: ""
  # A writable claim for the tiles' prepared copy. With none, each pod makes its own as it starts.
  preparedClaim: ""
  # The node's disk that such a pod asks for, and may not pass. The default fits the region. With
  # existingClaim it asks for none, and may take as much as the country needs.
  preparedSize: ""
  size: 20Gi  # or more, if the region needs more
  storageClass: ""
  accessMode: ReadWriteMany

refresh:
  enabled: true
  schedule: "17 9 * * *"

backup:
  enabled: false
  schedule: "43 7 * * *"
  keep: 14
  existingClaim: ""  # or the chart makes one, which outlives the release
  size: 20Gi
  storageClass: ""
  restoreFile: ""  # the backup that a restore takes, if not the newest

jobs:
  resources:
    requests: {cpu: 500m, memory: 1Gi}
    limits: {memory: 2Gi}

# A process uses one core, so a service grows by replicas. CPU has no limit: throttling delays polls.
services:
  availability:
    replicas: 2
    autoscaling: {maxReplicas: 20, cpuPercent: 50}
    resources:
      requests: {cpu: "1", memory: 1500Mi}
      limits: {memory: 3Gi}
  # With `planning: null`, each pod of availability runs it, in a second process.
  planning:
    replicas: 2
    autoscaling: {maxReplicas: 6, cpuPercent: 70}
    resources:
      requests: {cpu: 500m, memory: 1500Mi}
      limits: {memory: 3Gi}
  registry:
    replicas: 2
    autoscaling: {maxReplicas: 6, cpuPercent: 70}
    resources:
      requests: {cpu: 500m, memory: 512Mi}
      limits: {memory: 2Gi}
  # With `history: null`, each pod of the registry runs it. The log of grants has six partitions.
  history:
    replicas: 2
    autoscaling: {maxReplicas: 6, cpuPercent: 70}
    resources:
      requests: {cpu: 500m, memory: 512Mi}
      limits: {memory: 2Gi}
  dutycycle:
    replicas: 2
    autoscaling: {maxReplicas: 6, cpuPercent: 70}
    resources:
      requests: {cpu: 500m, memory: 512Mi}
      limits: {memory: 2Gi}
  ingestion:
    replicas: 2
    resources:
      requests: {cpu: 100m, memory: 512Mi}
      limits: {memory: 2Gi}
  notification:
    replicas: 2
    resources:
      requests: {cpu: 100m, memory: 256Mi}
      limits: {memory: 1Gi}
  # Serves the console and the API's page, and puts every route on one port for `port-forward`.
  # The ingress sends the API's routes straight to their services.
  gateway:
    replicas: 2
    resources:
      requests: {cpu: 50m, memory: 128Mi}
      limits: {memory: 512Mi}

# For every pod. A service above, or `jobs`, can have its own: maps are merged, and lists replaced.
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ""
podAnnotations: {}
podLabels: {}
extraEnv: []
extraVolumes: []
extraVolumeMounts: []

# Its token is never mounted. The migration runs before one could be made, so it has only one of yours.
serviceAccount:
  create: false
  name: ""
  annotations: {}

ingress:
  enabled: false
  className: ""
  host: ""
  tlsSecretName: wsdb-tls
  annotations: {}

# Whose X-Forwarded-For is believed. Narrow it to your ingress controller's pods.
trustedProxies: [10.0.0.0/8, 172.16.0.0/12, 192.168.0.0/16]

networkPolicy:
  enabled: true
  # The namespaces of your ingress controller and of Prometheus.
  fromNamespaces: [ingress, monitoring]
  # What any pod may reach: PostgreSQL, PgBouncer, Redis, Kafka and an OTLP receiver. The ports in
  # kafka.brokers are added.
  backingPorts: [5432, 6432, 6379, 9092, 9093, 9094, 4318]
  # Notification, ingestion, the registry and the jobs may also reach any public address. Add rules
  # here for a private mail server, peer or webhook.
  extraEgress: []

# The first two need the Prometheus Operator. Give each the labels that your Prometheus selects by,
# such as `release: kube-prometheus-stack`.
monitoring:
  serviceMonitor:
    enabled: false
    labels: {}
    interval: 30s
    scrapeTimeout: ""  # Prometheus's own
    relabelings: []
    metricRelabelings: []
  # The alerts, and the recording rules that the first dashboard needs.
  prometheusRule:
    enabled: false
    labels: {}
  # A ConfigMap for each, for Grafana's sidecar to find.
  dashboards:
    enabled: false
    labels: {grafana_dashboard: "1"}
    annotations: {}
    namespace: ""  # the release's
