# Add this file to rule_files in prometheus.yml. The rules expect one scrape job for each cluster,
# with a name that begins with "hearth". All but the last two need only the masters in it.
groups:
  - name: hearth
    rules:
      - alert: HearthNoLeader
        expr: max by (job) (hearth_master_leader) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No master leads, so no work can start. Check the masters' logs and ZooKeeper.

      - alert: HearthStoreFailing
        expr: hearth_master_store_failing == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The master cannot write its recovery store. Check that disk, or ZooKeeper.

      - alert: HearthHistoryFailing
        expr: hearth_master_history_failing == 1 or increase(hearth_master_history_records_dropped_total[15m]) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The master cannot write its history. `hearth history` says why.

      - alert: HearthWorkersLost
        expr: increase(hearth_master_workers_lost_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: Workers fell silent and were given up. `hearth status --state dead` lists them.

      - alert: HearthWorkersUnfit
        expr: hearth_master_workers_by_condition{condition=~"excluded|no_space|disk_failing"} > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'Workers are in trouble ({{ $labels.condition }}). `hearth status` says why.'

      - alert: HearthWorkerDiskFilling
        expr: hearth_master_worker_disk_used_ratio > 0.9
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'A disk is over 90% full. `hearth status {{ $labels.host }}` says which.'

      - alert: HearthWorkerMemoryLow
        expr: hearth_master_worker_memory_used_ratio > 0.95
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.host }} has under 5% of its memory left. Let its worker offer less.'

      - alert: HearthCapacityLacking
        expr: hearth_master_lacking_cores > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: Work has lacked workers for an hour. `hearth capacity` says what to add.

      # A user's series begins with the first end, which increase() would miss. The sum does not.
      - alert: HearthApplicationsFailing
        expr: >
          sum by (job, instance) (hearth_master_applications_ended_total{state="FAILED"})
          - sum by (job, instance) (hearth_master_applications_ended_total{state="FAILED"} offset 30m)
          >= 5
        labels: { severity: warning }
        annotations:
          summary: Five or more applications failed in 30 minutes. See `hearth status --state failed`.

      - alert: HearthReleasesMixed
        expr: count by (job, instance) (hearth_master_workers_by_release) > 1
        for: 1d
        labels: { severity: info }
        annotations:
          summary: Workers have run different Hearth releases for a day. Finish the upgrade.

      - alert: HearthDaemonDown
        expr: up{job=~"hearth.*"} == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} does not serve its metrics. Check the daemon and the token.'

      - alert: HearthLogLinesDropped
        expr: increase(hearth_log_lines_dropped_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} cannot write its log. Check the disk that holds it.'
