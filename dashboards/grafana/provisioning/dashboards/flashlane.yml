apiVersion: 1

providers:
  - name: Flashlane
    type: file
    # The JSON is generated, so an edit saved in Grafana would be lost.
    allowUiUpdates: false
    disableDeletion: true
    options:
      path: /etc/grafana/dashboards
