# One process on SQLite: enough for a site, or a few thousand.
name: peakshave
x-logging: &rotated { driver: json-file, options: { max-size: 10m, max-file: "5" } }
services:
  peakshave:
    image: peakshave
    build: { context: .., dockerfile: docker/Dockerfile }
    pull_policy: build # so that `up` after an upgrade never reuses the old image
    environment:
      PEAKSHAVE_ADMIN_KEY: ${PEAKSHAVE_ADMIN_KEY:?set it to the output of openssl rand -hex 32}
    ports: ["${PEAKSHAVE_PUBLISH:-127.0.0.1:8000}:8000"]
    volumes: ["data:/data"]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    restart: unless-stopped
    logging: *rotated
  # Only with --profile bridge: see docs/bridge.md.
  bridge:
    profiles: [bridge]
    image: peakshave-bridge
    build: { context: .., dockerfile: docker/Dockerfile }
    pull_policy: build
    command: [bridge, /etc/peakshave/bridge.toml]
    environment:
      PEAKSHAVE_KEY: ${PEAKSHAVE_KEY:-}
      PEAKSHAVE_MQTT_PASSWORD: ${PEAKSHAVE_MQTT_PASSWORD:-}
      STATE_DIRECTORY: /data
    network_mode: host # so that `listen` is the machine's address, and `allow` sees real clients
    volumes:
      - bridge-state:/data
      - type: bind
        source: ${PEAKSHAVE_BRIDGE_CONFIG:-../examples/bridge.toml}
        target: /etc/peakshave/bridge.toml
        read_only: true
        bind: { create_host_path: false }
    healthcheck: { disable: true } # the image's own asks for the service
    stop_grace_period: 90s # to withdraw commands from slow devices
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    restart: unless-stopped
    logging: *rotated
volumes:
  data:
  bridge-state:
