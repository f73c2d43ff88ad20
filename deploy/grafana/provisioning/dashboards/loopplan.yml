apiVersion: 1
providers:
  - name: loopplan
    type: file
    options:
      path: /etc/grafana/dashboards
