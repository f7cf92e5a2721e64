password: for-development-only-0123456789abcdef
servers:
  kafka:
    image: apache/kafka:4.1.2
    port: 9092
    env:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://wsdb-kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
  postgres:
    image: postgres:18
    port: 5432
    env:
      POSTGRES_USER: wsdb
      POSTGRES_PASSWORD: "{{ .Values.password }}"
  redis:
    image: valkey/valkey:9
    port: 6379
