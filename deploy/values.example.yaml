# A start for your own values. charts/wsdb/values.yaml describes them all.
image:
  repository: registry.example.com/wsdb
kafka:
  brokers: kafka-0.kafka:9093,kafka-1.kafka:9093,kafka-2.kafka:9093
  tls: true
  caSecretName: kafka-ca
  username: wsdb
  saslMechanism: SCRAM-SHA-512
terrain:
  region: 37,-103,41,-98
ingress:
  enabled: true
  host: wsdb.example.com
settings:
  WSDB_SMTP_HOST: smtp.example.com
  WSDB_MAIL_FROM: notices@example.com
  WSDB_OTLP_URL: http://collector.monitoring:4318
  WSDB_KEY_REQUESTS_PER_S: 2000
