# For promtool. Each rule stays quiet on a healthy series, and fires on a sick one.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - { series: 'hearth_master_leader{job="hearth",instance="m1"}', values: '1x9 0x20' }
      - { series: 'hearth_master_leader{job="hearth",instance="m2"}', values: '0x30' }
      - { series: 'hearth_master_store_failing{instance="m1"}', values: '0x9 1x20' }
      - { series: 'hearth_master_history_failing{instance="m1"}', values: '0x9 1x20' }
      - { series: 'hearth_master_workers_lost_total{instance="m1"}', values: '3x19 4x10' }
      - { series: 'hearth_master_workers_by_condition{condition="no_space"}', values: '0x9 2x20' }
      - { series: 'hearth_master_workers_by_condition{condition="cordoned"}', values: '1x30' }
      - { series: 'hearth_master_worker_disk_used_ratio{host="full"}', values: '0.93x30' }
      - { series: 'hearth_master_worker_disk_used_ratio{host="fine"}', values: '0.8x30' }
      - { series: 'hearth_master_worker_memory_used_ratio{host="full"}', values: '0.97x30' }
      - { series: 'hearth_master_worker_memory_used_ratio{host="fine"}', values: '0.9x30' }
      - { series: 'up{job="hearth-east",instance="m3"}', values: '1x9 0x20' }
      - { series: 'up{job="other",instance="db"}', values: '0x30' }
      - { series: 'hearth_log_lines_dropped_total{instance="w1"}', values: '0x19 7x10' }
    promql_expr_test:
      - { expr: 'ALERTS{alertstate="firing"}', eval_time: 9m, exp_samples: [] }
      - expr: count by (alertname, host) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples:
          - { labels: '{alertname="HearthNoLeader"}', value: 1 }
          - { labels: '{alertname="HearthStoreFailing"}', value: 1 }
          - { labels: '{alertname="HearthHistoryFailing"}', value: 1 }
          - { labels: '{alertname="HearthWorkersLost"}', value: 1 }
          - { labels: '{alertname="HearthWorkersUnfit"}', value: 1 }
          - { labels: '{alertname="HearthWorkerDiskFilling",host="full"}', value: 1 }
          - { labels: '{alertname="HearthWorkerMemoryLow",host="full"}', value: 1 }
          - { labels: '{alertname="HearthDaemonDown"}', value: 1 }
          - { labels: '{alertname="HearthLogLinesDropped"}', value: 1 }
    alert_rule_test:
      - eval_time: 25m
        alertname: HearthWorkerDiskFilling
        exp_alerts:
          - exp_labels: { severity: warning, host: full }
            exp_annotations:
              { summary: 'A disk is over 90% full. `hearth status full` says which.' }

  # The failures of a new user come all at once, and the backlog clears once for a moment.
  - interval: 1m
    input_series:
      - series: 'hearth_master_applications_ended_total{state="FAILED",user="(others)"}'
        values: '0x130'
      - series: 'hearth_master_applications_ended_total{state="FAILED",user="ann"}'
        values: '_x100 5x30'
      - series: 'hearth_master_applications_ended_total{state="FINISHED",user="ann"}'
        values: '0+1x130'
      - { series: 'hearth_master_lacking_cores', values: '4x49 0 4x80' }
    promql_expr_test:
      - { expr: 'ALERTS{alertstate="firing"}', eval_time: 90m, exp_samples: [] }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 120m
        exp_samples:
          - { labels: '{alertname="HearthApplicationsFailing"}', value: 1 }
          - { labels: '{alertname="HearthCapacityLacking"}', value: 1 }

  - interval: 5m
    input_series:
      - { series: 'hearth_master_workers_by_release{release="1.0.0"}', values: '9x300' }
      - { series: 'hearth_master_workers_by_release{release="1.1.0"}', values: '1x300' }
    promql_expr_test:
      - { expr: 'ALERTS{alertstate="firing"}', eval_time: 23h, exp_samples: [] }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 24h30m
        exp_samples:
          - { labels: '{alertname="HearthReleasesMixed"}', value: 1 }
