# docker compose up                  the server, Prometheus and Grafana
# docker compose --profile load up   the same, with a graph workload for half an hour
#
# Nothing here asks for a password, so every port is published on loopback only.

x-confined: &confined
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  flashlane:
    <<: *confined
    build: .
    init: true
    read_only: true
    environment:
      # The container listens on all its own addresses, which only the host and these services can reach.
      FLASHLANE_ALLOW_REMOTE_WITHOUT_AUTH: "true"
      # The name that Prometheus sends as the Host header.
      FLASHLANE_HTTP_ALLOWED_HOSTS: flashlane
      # Small enough that the load profile sets GC going within a minute.
      FLASHLANE_CAPACITY: ${FLASHLANE_CAPACITY:-256MiB}
      FLASHLANE_CACHE_SIZE: ${FLASHLANE_CACHE_SIZE:-20MiB}
      FLASHLANE_SYNCDELAY: ${FLASHLANE_SYNCDELAY:-10}
    ports:
      - 127.0.0.1:27017:27017
      - 127.0.0.1:9717:9717
    volumes:
      - flashlane-data:/data
    # Time for the last checkpoint.
    stop_grace_period: 1m
    restart: unless-stopped

  load:
    <<: *confined
    build: .
    profiles: [load]
    init: true
    read_only: true
    command:
      - bench
      - mongodb://flashlane:27017
      - --workload=lb-update-only
      # Updates add links. From this size the graph cannot outgrow the drive.
      - --records=50000
      - --duration=1800
      - --rate=500
    depends_on:
      flashlane:
        condition: service_healthy
    healthcheck:
      disable: true

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    user: nobody
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./dashboards/prometheus:/etc/prometheus:ro
      - prometheus-data:/prometheus
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 10s
      timeout: 5s
      start_period: 30s
    restart: unless-stopped

  grafana:
    <<: *confined
    image: grafana/grafana:12.1.0
    user: "472"
    environment:
      # Anyone may look, and there is no account with a default password.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/flashlane-overview.json
      # No outside requests.
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - ./dashboards/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./dashboards/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./dashboards/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana-data:/var/lib/grafana
    depends_on:
      prometheus:
        condition: service_healthy
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 10s
      timeout: 5s
      start_period: 1m
    restart: unless-stopped

volumes:
  flashlane-data:
  prometheus-data:
  grafana-data:
