# promtool test rules deploy/prometheus/rules.test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a night of messages and two silent days are no outage
    interval: 5m
    input_series:
      - series: 'up{job="loopwatch"}'
        values: 1x720
      - series: 'loopwatch_ready{job="loopwatch"}'
        values: 1x720
      - series: 'loopwatch_messages_total{job="loopwatch", stage="ingest"}'
        values: 0+5000x120 600000x600
      - series: 'loopwatch_consumer_lag_messages{job="loopwatch", stage="ingest"}'
        values: 50x120 0x600
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 60h
        exp_samples: []

  - name: three silent nights are worth a note
    interval: 5m
    input_series:
      - {series: 'up{job="loopwatch"}', values: 1x960}
      - series: 'loopwatch_ready{job="loopwatch"}'
        values: 1x960
      - series: 'loopwatch_messages_total{job="loopwatch", stage="ingest"}'
        values: 7x960
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 78h
        exp_samples:
          - {labels: '{alertname="LoopwatchNoInput"}', value: 1}

  - name: a new service is not three nights old
    interval: 1m
    input_series:
      - {series: 'up{job="loopwatch"}', values: 1x960}
      - series: 'loopwatch_ready{job="loopwatch"}'
        values: 1x180
      - series: 'loopwatch_messages_total{job="loopwatch", stage="ingest"}'
        values: 0x180
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 3h
        exp_samples: []

  - name: an instance is gone
    interval: 1m
    input_series:
      - series: 'up{job="loopwatch"}'
        values: 1 0x10
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{alertname="LoopwatchDown"}', value: 1}

  - name: a long restore is no fault
    interval: 1m
    input_series:
      - {series: 'up{job="loopwatch"}', values: 1x960}
      - series: 'loopwatch_ready{job="loopwatch"}'
        values: 0x30
      - series: 'loopwatch_restore_remaining_records{job="loopwatch"}'
        values: 90000-1000x30
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples: []

  - name: a restore that stands still is
    interval: 1m
    input_series:
      - {series: 'up{job="loopwatch"}', values: 1x960}
      - series: 'loopwatch_ready{job="loopwatch"}'
        values: 0x30
      - series: 'loopwatch_restore_remaining_records{job="loopwatch"}'
        values: 90000x30
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="LoopwatchNotReady"}', value: 1}

  - name: messages wait
    interval: 1m
    input_series:
      - {series: 'up{job="loopwatch"}', values: 1x960}
      - series: 'loopwatch_messages_total{job="loopwatch", stage="ingest"}'
        values: 7x30
      - series: 'loopwatch_consumer_lag_messages{job="loopwatch", stage="ingest"}'
        values: 500x30
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="LoopwatchStalled"}', value: 1}

  - name: a backlog grows
    interval: 1m
    input_series:
      - {series: 'up{job="loopwatch"}', values: 1x960}
      - series: 'loopwatch_messages_total{job="loopwatch", stage="ingest"}'
        values: 0+100x90
      - series: 'loopwatch_consumer_lag_messages{job="loopwatch", stage="ingest"}'
        values: 200000+100x90
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 90m
        exp_samples:
          - {labels: '{alertname="LoopwatchFallingBehind"}', value: 1}

  - name: a backlog shrinks
    interval: 1m
    input_series:
      - {series: 'up{job="loopwatch"}', values: 1x960}
      - series: 'loopwatch_messages_total{job="loopwatch", stage="ingest"}'
        values: 0+100x90
      - series: 'loopwatch_consumer_lag_messages{job="loopwatch", stage="ingest"}'
        values: 200000-100x90
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 90m
        exp_samples: []

  - name: a few bad messages are usual
    interval: 1m
    input_series:
      - {series: 'up{job="loopwatch"}', values: 1x960}
      - series: 'loopwatch_messages_total{job="loopwatch", stage="ingest"}'
        values: 0+1000x60
      - series: 'loopwatch_messages_rejected_total{job="loopwatch"}'
        values: 0+1x60
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 60m
        exp_samples: []

  - name: many are not
    interval: 1m
    input_series:
      - {series: 'up{job="loopwatch"}', values: 1x960}
      - series: 'loopwatch_messages_total{job="loopwatch", stage="ingest"}'
        values: 0+1000x60
      - series: 'loopwatch_messages_rejected_total{job="loopwatch"}'
        values: 0+100x60
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 60m
        exp_samples:
          - {labels: '{alertname="LoopwatchRejecting"}', value: 1}

  - name: every loss is told
    interval: 1m
    input_series:
      - {series: 'up{job="loopwatch"}', values: 1x960}
      - series: 'loopwatch_messages_missed_total{job="loopwatch", stage="ingest"}'
        values: 0 0 9 9
      - series: 'loopwatch_analysis_failures_total{job="loopwatch"}'
        values: 0 0 1 1
      - series: 'loopwatch_state_damaged_records_total{job="loopwatch"}'
        values: 1 1 1 1
      - series: 'loopwatch_objects_expired_total{job="loopwatch", reason="max_objects"}'
        values: 0 0 5 5
      - series: 'loopwatch_rebalances_total{job="loopwatch", kind="lost"}'
        values: 0 2 4 6
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 3m
        exp_samples:
          - {labels: '{alertname="LoopwatchMessagesMissed"}', value: 1}
          - {labels: '{alertname="LoopwatchAnalysisFailing"}', value: 1}
          - {labels: '{alertname="LoopwatchStateDamaged"}', value: 1}
          - {labels: '{alertname="LoopwatchAtObjectLimit"}', value: 1}
          - {labels: '{alertname="LoopwatchLosingPartitions"}', value: 1}

  - name: discovery drops the last target of one job
    interval: 1m
    input_series:
      - series: 'up{job="loopwatch-ztf"}'
        values: 1x5 stale
      - series: 'up{job="loopwatch"}'
        values: 1x300
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="LoopwatchDown"}', value: 1}

  - name: a pod that is replaced by another is no outage
    interval: 1m
    input_series:
      - series: 'up{job="loopwatch", instance="a"}'
        values: 1x5 stale
      - series: 'up{job="loopwatch", instance="b"}'
        values: _x7 1x20
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples: []

  - name: no job has ever had a target
    interval: 1m
    input_series:
      - series: 'up{job="other"}'
        values: 1x20
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="LoopwatchDown"}', value: 1}

  - name: the survey is away
    interval: 1m
    input_series:
      - series: 'up{job="loopwatch"}'
        values: 1x300
      - series: 'loopwatch_waiting_for_survey{job="loopwatch"}'
        values: 1x30
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="LoopwatchWaitingForSurvey"}', value: 1}

  - name: a loss that was counted before the first scrape
    interval: 1m
    input_series:
      - series: 'up{job="loopwatch"}'
        values: 1x300
      - series: 'loopwatch_messages_missed_total{job="loopwatch", stage="ingest"}'
        values: _x90 9x200
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 95m
        exp_samples:
          - {labels: '{alertname="LoopwatchMessagesMissed"}', value: 1}

  - name: the same count again after a restart
    interval: 1m
    input_series:
      - series: 'up{job="loopwatch"}'
        values: 1x300
      - series: 'loopwatch_messages_missed_total{job="loopwatch", stage="ingest"}'
        values: 9x200
      - series: 'process_start_time_seconds{job="loopwatch"}'
        values: 0x120 7200x80
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 130m
        exp_samples:
          - {labels: '{alertname="LoopwatchMessagesMissed"}', value: 1}

  - name: a loss is told for an hour
    interval: 1m
    input_series:
      - series: 'up{job="loopwatch"}'
        values: 1x300
      - series: 'loopwatch_messages_missed_total{job="loopwatch", stage="ingest"}'
        values: 9x200
      - series: 'process_start_time_seconds{job="loopwatch"}'
        values: 0x200
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 70m
        exp_samples: []
