# Put POSTGRES_PASSWORD and NINEFOLD_API_KEYS in .env, then: docker compose up --build --scale worker=3
name: ninefold

x-ninefold: &ninefold
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    database:
      condition: service_healthy

x-store: &store
  NINEFOLD_DATABASE_URL: postgresql://ninefold@database:5432/ninefold
  # Apart from the URL, where some characters would need escaping.
  PGPASSWORD: ${POSTGRES_PASSWORD:?Choose a password for the database}

services:
  api:
    <<: *ninefold
    command: [ninefold, serve, --no-worker, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *store
      NINEFOLD_API_KEYS: ${NINEFOLD_API_KEYS:?Choose one or more API keys, with commas between them}
    ports:
      - ${NINEFOLD_PUBLISH:-127.0.0.1:8000}:8000

  worker:
    <<: *ninefold
    command: [ninefold, worker]
    environment:
      <<: *store
      NINEFOLD_CONCURRENCY: ${NINEFOLD_CONCURRENCY:-1}
      NINEFOLD_CORES: ${NINEFOLD_CORES:-1}
      NINEFOLD_HEARTBEAT_FILE: /tmp/ninefold-heartbeat
    healthcheck:
      test: [CMD-SHELL, 'test -n "$$(find "$$NINEFOLD_HEARTBEAT_FILE" -mmin -1)"']
      interval: 10s
      start_period: 30s

  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: ninefold
      POSTGRES_DB: ninefold
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Choose a password for the database}
    volumes:
      - jobs:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, which the image's first, temporary server does not open.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, ninefold]
      interval: 3s
      retries: 20

volumes:
  jobs:
