# PostgreSQL, a head and workers on one machine. docs/cluster.md tells how to use it.
# It has no password of its own: set POSTGRES_PASSWORD and RAY_AUTH_TOKEN, or put them in .env.

x-node: &node
  build:
    context: .
    dockerfile: cluster/Dockerfile
  init: true
  restart: unless-stopped
  shm_size: 512mb
  stop_grace_period: 30s # campaigns save first
  volumes:
    - kernels:/home/makespan/.cache

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    shm_size: 1gb # parallel queries outgrow Docker's 64 MB
    environment:
      POSTGRES_USER: makespan
      POSTGRES_DB: makespan
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for PostgreSQL}
    volumes:
      - database:/var/lib/postgresql
    ports:
      - "127.0.0.1:${POSTGRES_PORT:-5432}:5432"
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, makespan]
      interval: 5s
      retries: 12

  head:
    <<: *node
    command: makespan cluster head --foreground --host head --dashboard-host 0.0.0.0 --cores 0
    environment:
      RAY_ADDRESS: head:6379
      RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?choose a token for Ray}
      MAKESPAN_DATABASE_URL: postgresql://makespan@postgres/makespan
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for PostgreSQL}
    ports:
      - "127.0.0.1:${DASHBOARD_PORT:-8265}:8265"
    healthcheck:
      test: [CMD, makespan, cluster, nodes]
      interval: 15s
      start_period: 60s
    depends_on:
      postgres:
        condition: service_healthy

  worker:
    <<: *node
    command: makespan cluster worker head:6379 --foreground --wait 5m --cores ${WORKER_CORES:-1}
    environment:
      RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?choose a token for Ray}
    depends_on:
      - head

volumes:
  database:
  kernels:
