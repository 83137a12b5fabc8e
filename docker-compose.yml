# The local stack: EDDYLINE_WEB_TOKEN=<a secret> docker compose up --build
name: eddyline

x-eddyline: &eddyline
  build: .
  environment: &environment
    EDDYLINE_BROKER: kafka:19092
  volumes:
    - data:/data

services:
  kafka:
    image: apache/kafka:4.1.2
    ports:
      - 127.0.0.1:9092:9092
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,STACK://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,STACK://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,STACK:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: STACK
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "localhost:19092", --list]
      interval: 10s
      timeout: 10s
      retries: 12

  payments:
    <<: *eddyline
    command: [simulate, --rows, "100000", -o, payments.parquet]

  model:
    <<: *eddyline
    command: [train, payments.parquet, -o, model, --preset, live, --time-budget, 30s]
    depends_on:
      payments: {condition: service_completed_successfully}

  topics:
    <<: *eddyline
    command: [run, --model, model, --create-topics-only]
    depends_on:
      kafka: {condition: service_healthy}
      model: {condition: service_completed_successfully}

  worker:
    <<: *eddyline
    # Inside its container it listens on every address, and so needs a token.
    command:
      [run, --model, model, --rule, flow_cycle_3+, --state, /state, --web-host, 0.0.0.0, --web-port, "8080"]
    environment:
      <<: *environment
      EDDYLINE_WEB_TOKEN: ${EDDYLINE_WEB_TOKEN:?choose a token for the page}
    ports:
      - 127.0.0.1:8080:8080
    volumes:
      - data:/data:ro
      - state:/state
    restart: on-failure
    stop_grace_period: 60s
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/readyz')"]
      interval: 5s
      retries: 24
    depends_on:
      topics: {condition: service_completed_successfully}

  producer:
    <<: *eddyline
    command: [produce, payments.parquet, --rate, "500"]
    depends_on:
      worker: {condition: service_healthy}

volumes:
  data:
  kafka:
  state:
