apiVersion: 1

datasources:
  - name: Prometheus
    uid: flashlane-prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    isDefault: true
    editable: false
    jsonData:
      # Must equal Prometheus's scrape_interval: $__rate_interval is worked out from it.
      timeInterval: 5s
