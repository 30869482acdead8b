global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

# One job for each prefix. The rules and dashboards take every job whose name begins so.
scrape_configs:
  - job_name: loopwatch
    static_configs:
      - targets: ["loopwatch:9464"]
