# Replicas on one PostgreSQL, behind nginx. Any replica can answer for any site.
name: peakshave-fleet
x-logging: &rotated { driver: json-file, options: { max-size: 10m, max-file: "5" } }
services:
  peakshave:
    image: peakshave
    build: { context: .., dockerfile: docker/Dockerfile }
    pull_policy: build # or `up` would reuse the image of the release before
    environment:
      PEAKSHAVE_ADMIN_KEY: ${PEAKSHAVE_ADMIN_KEY:?set it to the output of openssl rand -hex 32}
      PEAKSHAVE_DATABASE: postgresql://peakshave@postgres/peakshave
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it to the output of openssl rand -hex 32}
    deploy: { replicas: 2 }
    depends_on:
      postgres: { condition: service_healthy }
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    restart: unless-stopped
    logging: *rotated
  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: peakshave
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    healthcheck: { test: [CMD, pg_isready, -h, 127.0.0.1, -U, peakshave], interval: 2s, retries: 30 }
    volumes: ["postgres:/var/lib/postgresql/data"]
    restart: unless-stopped
    logging: *rotated
  nginx:
    image: nginx:1.28-alpine
    configs: [{ source: nginx, target: /etc/nginx/conf.d/default.conf }]
    ports: ["${PEAKSHAVE_PUBLISH:-127.0.0.1:8000}:80"]
    depends_on: [peakshave]
    restart: unless-stopped
    logging: *rotated
configs:
  nginx:
    content: |
      resolver 127.0.0.11 valid=5s;
      upstream replicas { zone replicas 64k; server peakshave:8000 resolve; }
      server {
        client_max_body_size 256m;
        proxy_read_timeout 10m;
        proxy_set_header Host $$http_host;
        location / { proxy_pass http://replicas; }
        # Each replica counts for itself, so counters read by turns would jump up and down.
        location = /metrics { return 404 "scrape /metrics/1, /metrics/2 and so on: one for each replica\n"; }
        location ~ ^/metrics/([0-9]+)$$ { proxy_pass http://${COMPOSE_PROJECT_NAME}-peakshave-$$1:8000/metrics; }
      }
volumes:
  postgres:
