# Kafka, Loopwatch, a simulated survey, Prometheus and Grafana, open to this machine alone.
#
#   cd deploy && docker compose up
#
# The page is then at http://localhost:9464, and the dashboards are at http://localhost:3000.
# docs/deployment.md says how to feed it your own data instead.
name: loopwatch

services:
  kafka:
    # The version that the tests use. docs/operations.md says why not a newer one.
    image: apache/kafka:4.2.2
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,INSIDE://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://localhost:9092,INSIDE://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1

  # It waits for Kafka by itself.
  loopwatch:
    build: {context: .., dockerfile: deploy/Dockerfile}
    restart: unless-stopped
    command: [run, --brokers, "kafka:19092", --input-topic, survey, --state-dir, /var/lib/loopwatch]
    volumes: ["loopwatch:/var/lib/loopwatch"]
    ports: ["127.0.0.1:9464:9464"]
    read_only: true
    cap_drop: [ALL]
    stop_grace_period: 20s
    depends_on: [kafka]
    environment:
      LOOPWATCH_STREAM_INSTANCE_ID: compose
      # The simulation never runs out of new objects.
      LOOPWATCH_STREAM_MAX_OBJECTS: 100000

  # If Kafka is not up yet, this fails and is started again.
  survey:
    build: {context: .., dockerfile: deploy/Dockerfile}
    restart: unless-stopped
    command: [simulate, --brokers, "kafka:19092", --topic, survey, --objects, "200", --speed, "1"]
    read_only: true
    cap_drop: [ALL]
    depends_on: [kafka]

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/science.json

volumes:
  kafka:
  loopwatch:
  prometheus:
