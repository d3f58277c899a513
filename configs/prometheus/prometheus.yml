# Scrapes one rootward that has `metrics: {listen: "127.0.0.1:9153"}`. The rules expect this job name.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rootward.rules.yml]

scrape_configs:
  - job_name: rootward
    static_configs:
      - targets: ["127.0.0.1:9153"]
