apiVersion: 1

providers:
  - name: stream-dense
    folder: Stream Dense
    type: file
    options:
      path: /etc/grafana/dashboards
