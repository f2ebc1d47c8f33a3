# Needs secrets in infra/.env. See docs/how-to/set-up-a-cluster.md.
name: wsnlab

x-wsnlab: &wsnlab
  image: wsnlab:local
  pull_policy: never
  init: true
  restart: unless-stopped
  networks: [cluster]

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    networks: [cluster]
    environment:
      POSTGRES_USER: wsnlab
      POSTGRES_DB: mlflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?see docs/how-to/set-up-a-cluster.md}
    configs:
      - source: databases
        target: /docker-entrypoint-initdb.d/databases.sql
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=wsnlab]
      interval: 2s
      retries: 30

  mlflow:
    <<: *wsnlab
    build:
      context: ..
      dockerfile: infra/Dockerfile
    command:
      - mlflow
      - server
      - --host=0.0.0.0
      - --port=5000
      - --allowed-hosts=mlflow:5000,localhost:*,127.0.0.1:*
      - --artifacts-destination=/data/artifacts
    environment:
      MLFLOW_BACKEND_STORE_URI: postgresql://wsnlab@postgres/mlflow
      PGPASSWORD: ${POSTGRES_PASSWORD:?see docs/how-to/set-up-a-cluster.md}
    networks: [cluster, browser]
    ports: ["127.0.0.1:5000:5000"]
    volumes: [artifacts:/data]
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      test: [CMD, wget, --quiet, --output-document=-, "http://127.0.0.1:5000/health"]
      interval: 5s
      retries: 30

  head:
    <<: *wsnlab
    command:
      - ray
      - start
      - --block
      - --head
      - --port=6379
      - --num-cpus=0
      # The job server is a part of the dashboard, which asks for the token.
      - --include-dashboard=true
      - --dashboard-host=0.0.0.0
      - --dashboard-port=8265
    shm_size: 2gb
    environment:
      RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?see docs/how-to/set-up-a-cluster.md}
      RAY_AUTH_MODE: token
      RAY_ADDRESS: head:6379
      MLFLOW_TRACKING_URI: http://mlflow:5000
      # Runs go straight into the server's database, and only files through the server.
      WSNLAB_MLFLOW_SERVER: http://mlflow:5000
      WSNLAB_MLFLOW_DATABASE: postgresql://wsnlab@postgres/mlflow
      OPTUNA_DATABASE: postgresql://wsnlab@postgres/optuna
      PGPASSWORD: ${POSTGRES_PASSWORD:?see docs/how-to/set-up-a-cluster.md}
    volumes: [results:/data]
    depends_on:
      mlflow: { condition: service_healthy }
    healthcheck:
      test: [CMD, ray, health-check, --address=head:6379]
      interval: 10s
      retries: 12

  # Publishes the head's job server. The head itself stays on the network with no route out.
  jobs:
    <<: *wsnlab
    command: [socat, "TCP-LISTEN:8265,fork,reuseaddr", "TCP:head:8265"]
    networks: [cluster, browser]
    ports: ["127.0.0.1:8265:8265"]
    depends_on:
      head: { condition: service_healthy }

  worker:
    <<: *wsnlab
    command: [ray, start, --block, --address=head:6379, "--num-cpus=${WORKER_CPUS:-1}"]
    shm_size: 2gb
    environment:
      RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?see docs/how-to/set-up-a-cluster.md}
    deploy:
      replicas: 2
    depends_on:
      head: { condition: service_healthy }

configs:
  databases:
    content: CREATE DATABASE optuna;

networks:
  cluster:
    internal: true
  # A port can be published only from a network that is not internal.
  browser: {}

volumes:
  artifacts: {}
  postgres: {}
  results: {}
