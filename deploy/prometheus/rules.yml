# Each rule has an entry in docs/monitoring.md. A survey is silent by day and under cloud, so no rule
# takes silence for an outage: a stall is messages that wait.
groups:
  - name: loopwatch
    rules:
      - alert: LoopwatchDown
        # Discovery drops a target that has gone, and its `up` with it. So this also fires for a job
        # that had a target within the last day and has none now, or if there is no such job at all.
        expr: >
          up{job=~"loopwatch.*"} == 0
          or (group by (job) (last_over_time(up{job=~"loopwatch.*"}[1d])) unless group by (job) (up))
          or absent_over_time(up{job=~"loopwatch.*"}[1d])
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: An instance does not answer, or none is left.
          runbook: docs/monitoring.md#loopwatchdown

      - alert: LoopwatchNotReady
        expr: loopwatch_ready == 0 unless deriv(loopwatch_restore_remaining_records[5m]) < 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: An instance cannot work, and is not just restoring.
          runbook: docs/monitoring.md#loopwatchnotready

      - alert: LoopwatchWaitingForSurvey
        expr: max by (job) (loopwatch_waiting_for_survey) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The survey's cluster or schema registry cannot be used.
          runbook: docs/monitoring.md#loopwatchwaitingforsurvey

      - alert: LoopwatchStalled
        expr: >
          sum by (job, stage) (loopwatch_consumer_lag_messages) > 10
          and sum by (job, stage) (rate(loopwatch_messages_total[10m])) == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: Messages are waiting, and none is being processed.
          runbook: docs/monitoring.md#loopwatchstalled

      - alert: LoopwatchFallingBehind
        expr: >
          sum by (job, stage) (loopwatch_consumer_lag_messages) > 100000
          and sum by (job, stage) (delta(loopwatch_consumer_lag_messages[1h])) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: The backlog is large and growing.
          runbook: docs/monitoring.md#loopwatchfallingbehind

      - alert: LoopwatchNoInput
        expr: >
          sum by (job) (increase(loopwatch_messages_total{stage="ingest"}[3d])) == 0
          and on (job) loopwatch_ready offset 3d
        for: 1h
        labels: {severity: info}
        annotations:
          summary: No message has come for three nights.
          runbook: docs/monitoring.md#loopwatchnoinput

      # `increase` does not see what was counted before a process was first scraped. So this rule and
      # two below also fire on any count in a series, or a process, that is less than an hour old.
      - alert: LoopwatchMessagesMissed
        expr: >
          increase(loopwatch_messages_missed_total[1h]) > 0
          or (loopwatch_messages_missed_total > 0 unless loopwatch_messages_missed_total offset 1h)
          or (loopwatch_messages_missed_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600)
        labels: {severity: critical}
        annotations:
          summary: Kafka deleted messages before they were read.
          runbook: docs/monitoring.md#loopwatchmessagesmissed

      - alert: LoopwatchRejecting
        expr: >
          sum by (job) (increase(loopwatch_messages_rejected_total[30m]))
          > 10 + 0.01 * sum by (job) (increase(loopwatch_messages_total{stage="ingest"}[30m]))
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: More than one message in a hundred cannot be read.
          runbook: docs/monitoring.md#loopwatchrejecting

      - alert: LoopwatchAnalysisFailing
        expr: >
          increase(loopwatch_analysis_failures_total[1h]) > 0
          or (loopwatch_analysis_failures_total > 0 unless loopwatch_analysis_failures_total offset 1h)
          or (loopwatch_analysis_failures_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600)
        labels: {severity: warning}
        annotations:
          summary: The analysis of an object has failed.
          runbook: docs/monitoring.md#loopwatchanalysisfailing

      - alert: LoopwatchStateDamaged
        expr: loopwatch_state_damaged_records_total > 0
        labels: {severity: critical}
        annotations:
          summary: A restore left out records that it could not read.
          runbook: docs/monitoring.md#loopwatchstatedamaged

      - alert: LoopwatchAtObjectLimit
        expr: >
          increase(loopwatch_objects_expired_total{reason="max_objects"}[1h]) > 0
          or (loopwatch_objects_expired_total{reason="max_objects"} > 0 unless loopwatch_objects_expired_total{reason="max_objects"} offset 1h)
          or (loopwatch_objects_expired_total{reason="max_objects"} > 0 and on (job, instance) time() - process_start_time_seconds < 3600)
        labels: {severity: warning}
        annotations:
          summary: Light curves are being forgotten to stay within stream.max_objects.
          runbook: docs/monitoring.md#loopwatchatobjectlimit

      - alert: LoopwatchLosingPartitions
        expr: increase(loopwatch_rebalances_total{kind="lost"}[1h]) > 3
        labels: {severity: warning}
        annotations:
          summary: An instance keeps dropping out of its group.
          runbook: docs/monitoring.md#loopwatchlosingpartitions
