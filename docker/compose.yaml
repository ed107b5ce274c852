# One process on SQLite: enough for a site, or a few thousand.
name: peakshave
services:
  peakshave:
    image: peakshave
    build: { context: .., dockerfile: docker/Dockerfile }
    environment:
      PEAKSHAVE_ADMIN_KEY: ${PEAKSHAVE_ADMIN_KEY:?set it to the output of openssl rand -hex 32}
    ports: ["${PEAKSHAVE_PUBLISH:-127.0.0.1:8000}:8000"]
    volumes: ["data:/data"]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    restart: unless-stopped
volumes:
  data:
