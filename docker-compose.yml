# Start with deploy/setup.sh, which writes the secrets to .env. See docs/deployment.md.
name: loopplan

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-loopplan: &loopplan
  <<: *service
  # With no image name each part gets a tag of its own, on the same layers, and none is looked for in a registry.
  build:
    context: .
    dockerfile: deploy/Dockerfile
  # Any LOOPPLAN_* setting in .env reaches every part.
  env_file: [.env]
  environment:
    LOOPPLAN_DATABASE_URL: postgresql://loopplan:${POSTGRES_PASSWORD:?run deploy/setup.sh}@postgres:5432/loopplan
    LOOPPLAN_BROKER_URL: redis://:${REDIS_PASSWORD:?run deploy/setup.sh}@redis:6379/0
    LOOPPLAN_SECRET: ${LOOPPLAN_SECRET:?run deploy/setup.sh}
    LOOPPLAN_METRICS_TOKEN: ${LOOPPLAN_METRICS_TOKEN:?run deploy/setup.sh}
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

x-check: &check
  interval: 10s
  timeout: 5s
  retries: 6
  start_period: 30s

services:
  gateway:
    <<: *service
    image: nginxinc/nginx-unprivileged:1.28-alpine
    environment:
      LISTEN: "8080"
      INTAKE: intake:8001
      RESULTS: results:8002
      LOOPPLAN_MAX_BODY_BYTES: ${LOOPPLAN_MAX_BODY_BYTES:-33554432}
      NGINX_ENTRYPOINT_LOCAL_RESOLVERS: "1"
    volumes: ["./deploy/gateway:/etc/nginx/templates:ro"]
    ports: ["${GATEWAY_ADDRESS:-127.0.0.1}:${GATEWAY_PORT:-8000}:8080"]
    cap_drop: [ALL]
    depends_on:
      intake:
        condition: service_healthy
      results:
        condition: service_healthy
    healthcheck:
      <<: *check
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/healthz"]

  intake:
    <<: *loopplan
    command: [intake, --host, 0.0.0.0, --port, "8001"]
    # Large bodies wait their turn in /tmp, which as a tmpfs would be memory.
    tmpfs: []
    volumes: ["uploads:/tmp"]
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8001/readyz')"]

  results:
    <<: *loopplan
    command: [results, --host, 0.0.0.0, --port, "8002"]
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8002/readyz')"]

  worker:
    <<: *loopplan
    command: [worker]
    deploy:
      replicas: ${WORKERS:-2}
    # Hands the running job back to the queue, so that a stop need not wait for a long solve.
    stop_signal: SIGQUIT
    stop_grace_period: 30s

  migrate:
    <<: *loopplan
    command: [migrate]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    <<: *service
    image: postgres:18-alpine
    environment:
      POSTGRES_USER: loopplan
      POSTGRES_DB: loopplan
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run deploy/setup.sh}
    volumes: ["postgres:/var/lib/postgresql"]
    healthcheck:
      <<: *check
      # Over TCP, because the server that runs while the database is first created listens on its socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, loopplan]

  redis:
    <<: *service
    image: redis:8-alpine
    command: [redis-server, --appendonly, "yes", --requirepass, "${REDIS_PASSWORD:?run deploy/setup.sh}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?run deploy/setup.sh}
    volumes: ["redis:/data"]
    healthcheck:
      <<: *check
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]

  prometheus:
    <<: *service
    profiles: [monitoring]
    image: prom/prometheus:v3.5.0
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    secrets: [metrics_token]
    ports: ["127.0.0.1:9090:9090"]
    healthcheck:
      <<: *check
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]

  grafana:
    <<: *service
    profiles: [monitoring]
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run deploy/setup.sh}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/loopplan.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    depends_on:
      prometheus:
        condition: service_healthy
    healthcheck:
      <<: *check
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

secrets:
  metrics_token:
    environment: LOOPPLAN_METRICS_TOKEN

volumes:
  grafana:
  postgres:
  prometheus:
  redis:
  uploads:
