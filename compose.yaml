# The services on one machine, at http://127.0.0.1:8000. docs/deployment.md has the steps.
name: wsdb

x-settings: &settings
  WSDB_DEMO: ${WSDB_DEMO:-true}
  WSDB_DATABASE_URL: postgresql://wsdb:${WSDB_PASSWORD:?set it to 32 or more letters and digits}@postgres/wsdb
  WSDB_SERVICE_TOKEN: ${WSDB_PASSWORD}
  WSDB_REGISTRY_URL: http://registry:8000
  WSDB_INGESTION_URL: http://ingestion:8000
  WSDB_HISTORY_URL: http://history:8000
  WSDB_REDIS_URL: redis://redis:6379
  WSDB_KAFKA_BROKERS: kafka:9092
  WSDB_KAFKA_REPLICATION: "1"
  WSDB_TRUSTED_PROXIES: "*"  # only the gateway can reach a service

x-wsdb: &wsdb
  build: .
  env_file: [{path: .env, required: false}]
  environment: *settings
  read_only: true
  cap_drop: [ALL]
  tmpfs: [/tmp]
  volumes: ["data:/data"]

x-service: &service
  <<: *wsdb
  restart: unless-stopped
  depends_on:
    migrate: {condition: service_completed_successfully}

services:
  gateway:
    <<: *service
    command:
      - gateway
      - --host=0.0.0.0
      - registry=http://registry:8000
      - history=http://history:8000
      - ingestion=http://ingestion:8000
      - availability=http://availability:8000
      - planning=http://planning:8000
      - notification=http://notification:8000
      - dutycycle=http://dutycycle:8000
    environment: {}
    ports: ["127.0.0.1:8000:8000"]
  registry:
    <<: *service
    command: [service, registry, --alone, --host=0.0.0.0]
  history:
    <<: *service
    command: [service, history, --host=0.0.0.0]
  ingestion:
    <<: *service
    command: [service, ingestion, --host=0.0.0.0]
  availability:
    <<: *service
    command: [service, availability, --alone, --host=0.0.0.0]
  planning:
    <<: *service
    command: [service, planning, --host=0.0.0.0]
  notification:
    <<: *service
    command: [service, notification, --host=0.0.0.0]
  dutycycle:
    <<: *service
    command: [service, dutycycle, --host=0.0.0.0]
  migrate:
    <<: *wsdb
    command: [migrate]
    depends_on:
      postgres: {condition: service_healthy}

  kafka:
    image: apache/kafka:4.1.2
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]
  postgres:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: wsdb
      POSTGRES_PASSWORD: ${WSDB_PASSWORD}
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=wsdb]
      interval: 2s
      retries: 30
    volumes: ["postgres:/var/lib/postgresql"]
  redis:
    image: valkey/valkey:9
    restart: unless-stopped
    command: [valkey-server, --save, "", --maxmemory, 256mb, --maxmemory-policy, allkeys-lru]

volumes:
  data:
  kafka:
  postgres:
