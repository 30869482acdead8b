apiVersion: 1
providers:
  - name: Loopwatch
    folder: Loopwatch
    type: file
    options:
      path: /etc/grafana/dashboards
