# For `promtool test rules`. Each alert has a server that should raise it ("bad") and one that should not ("good").
rule_files: [../../dashboards/prometheus/rules.yml]
evaluation_interval: 15s
group_eval_order: [flashlane-recording, flashlane-alerts]

tests:
  - interval: 15s
    input_series:
      - { series: 'up{job="flashlane",instance="bad"}', values: 0+0x80 }
      - { series: 'up{job="flashlane",instance="good"}', values: 1+0x80 }
      - { series: 'flashlane_engine_state{job="flashlane",instance="bad",state="failed"}', values: 1+0x80 }
      - { series: 'flashlane_engine_state{job="flashlane",instance="good",state="failed"}', values: 0+0x80 }
      - { series: 'flashlane_engine_state{job="flashlane",instance="bad",state="full"}', values: 1+0x80 }
      - { series: 'flashlane_engine_state{job="flashlane",instance="good",state="full"}', values: 0+0x80 }
      - {
          series: 'flashlane_ssd_allocated_bytes{job="flashlane",instance="bad",policy="dsm",role="primary"}',
          values: 95+0x80,
        }
      - {
          series: 'flashlane_ssd_allocated_bytes{job="flashlane",instance="good",policy="dsm",role="primary"}',
          values: 85+0x80,
        }
      - {
          series: 'flashlane_ssd_capacity_bytes{job="flashlane",instance="bad",policy="dsm",role="primary"}',
          values: 100+0x80,
        }
      - {
          series: 'flashlane_ssd_capacity_bytes{job="flashlane",instance="good",policy="dsm",role="primary"}',
          values: 100+0x80,
        }
      - { series: 'flashlane_operations_total{job="flashlane",instance="bad",op="find"}', values: 0+100x80 }
      - { series: 'flashlane_operations_total{job="flashlane",instance="good",op="find"}', values: 0+100x80 }
      - {
          series: 'flashlane_operation_errors_total{job="flashlane",instance="bad",op="find"}',
          values: 0+10x80,
        }
      - {
          series: 'flashlane_operation_errors_total{job="flashlane",instance="good",op="find"}',
          values: 0+1x80,
        }
      - {
          series: 'flashlane_operation_duration_seconds_bucket{job="flashlane",instance="bad",op="find",le="0.1"}',
          values: 0+0x80,
        }
      - {
          series: 'flashlane_operation_duration_seconds_bucket{job="flashlane",instance="good",op="find",le="0.1"}',
          values: 0+100x80,
        }
      - {
          series: 'flashlane_operation_duration_seconds_bucket{job="flashlane",instance="bad",op="find",le="1.1"}',
          values: 0+100x80,
        }
      - {
          series: 'flashlane_operation_duration_seconds_bucket{job="flashlane",instance="good",op="find",le="1.1"}',
          values: 0+100x80,
        }
      - {
          series: 'flashlane_operation_duration_seconds_bucket{job="flashlane",instance="bad",op="find",le="+Inf"}',
          values: 0+100x80,
        }
      - {
          series: 'flashlane_operation_duration_seconds_bucket{job="flashlane",instance="good",op="find",le="+Inf"}',
          values: 0+100x80,
        }
      - {
          series: 'flashlane_ssd_gc_stall_seconds_total{job="flashlane",instance="bad",policy="dsm",role="primary"}',
          values: 0+12x80,
        }
      - {
          series: 'flashlane_ssd_gc_stall_seconds_total{job="flashlane",instance="good",policy="dsm",role="primary"}',
          values: 0+3x80,
        }
      - { series: 'flashlane_connections_rejected_total{job="flashlane",instance="bad"}', values: 0+1x80 }
      - { series: 'flashlane_connections_rejected_total{job="flashlane",instance="good"}', values: 7+0x80 }
      - { series: 'flashlane_pool_lost_events_total{job="flashlane",instance="bad"}', values: 0+1x80 }
      - { series: 'flashlane_pool_lost_events_total{job="flashlane",instance="good"}', values: 7+0x80 }
      - {
          series: 'flashlane_ssd_flash_written_bytes_total{job="flashlane",instance="bad",policy="dsm",role="primary"}',
          values: 0+600x80,
        }
      - {
          series: 'flashlane_ssd_flash_written_bytes_total{job="flashlane",instance="good",policy="dsm",role="primary"}',
          values: 0+0x80,
        }
      - {
          series: 'flashlane_ssd_host_written_bytes_total{job="flashlane",instance="bad",policy="dsm",role="primary",stream="1"}',
          values: 0+150x80,
        }
      - {
          series: 'flashlane_ssd_host_written_bytes_total{job="flashlane",instance="good",policy="dsm",role="primary",stream="1"}',
          values: 0+0x80,
        }

    promql_expr_test:
      # An idle drive has no write amplification, rather than NaN.
      - expr: instance_policy:flashlane_ssd_write_amplification:ratio_rate5m + 0
        eval_time: 15m
        exp_samples:
          - { labels: '{job="flashlane",instance="bad",policy="dsm",role="primary"}', value: 4 }

    alert_rule_test:
      - alertname: FlashlaneDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: flashlane, instance: bad, severity: critical }
            exp_annotations: { summary: "bad does not answer scrapes." }
      - alertname: FlashlaneWritesFailed
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: flashlane, instance: bad, severity: critical, state: failed }
            exp_annotations:
              { summary: "bad refuses writes after a disk error. Read its log, then restart it." }
      - alertname: FlashlaneDiskFull
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: flashlane, instance: bad, severity: critical, state: full }
            exp_annotations:
              { summary: "bad is out of space. Delete data, or give it more space or a larger --capacity." }
      - alertname: FlashlaneDriveNearlyFull
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: flashlane, instance: bad, severity: warning, policy: dsm, role: primary }
            exp_annotations: { summary: "Files take 95% of the drive of bad." }
      - alertname: FlashlaneErrorRateHigh
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: flashlane, instance: bad, severity: warning }
            exp_annotations: { summary: "10% of commands fail on bad." }
      - alertname: FlashlaneLatencyHigh
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: flashlane, instance: bad, severity: warning, op: find }
            exp_annotations: { summary: "The p99 of find on bad is 1.09s." }
      - alertname: FlashlaneGcStallsWrites
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: flashlane, instance: bad, severity: warning }
            exp_annotations: { summary: "GC holds up writes on bad 80% of the time." }
      - alertname: FlashlaneConnectionsRefused
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: flashlane, instance: bad, severity: warning }
            exp_annotations: { summary: "bad turns clients away at its connection limit (--maxConns)." }
      - alertname: FlashlaneDriveEventsLost
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: flashlane, instance: bad, severity: warning }
            exp_annotations:
              { summary: "A drive worker of bad died. Documents are safe; drive figures miss some writes." }
