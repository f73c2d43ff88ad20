global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  # Every replica of results reports the whole service, so scrape one address and never each replica.
  - job_name: loopplan
    authorization:
      credentials_file: /run/secrets/metrics_token
    static_configs:
      - targets: ["results:8002"]
