# Every alert is written here, once. `python -m deploy.grafana.generate` derives Grafana's copy.
# No rule names a job, so they work under any scrape configuration.
# Templates say .Labels, which both programs know: Grafana may take $labels for a variable.
groups:
  # The worker judges each record against its graph's history, in event time, and notes when it
  # last found something. So a finding outlasts the gap between scrapes, and max_over_time carries
  # it over a restart or a move to another worker.
  - name: stream-dense-findings
    rules:
      - alert: StreamDenseBurst
        expr: |
          time() - max by (job, graph) (
            max_over_time(stream_dense_last_finding_timestamp_seconds{finding="burst"}[5m])
          ) < 300
        labels: { severity: critical }
        annotations:
          summary: An unusually dense group has formed in graph {{ .Labels.graph }}.
          runbook: docs/runbook.md#streamdenseburst

      - alert: StreamDenseGroupGrew
        expr: |
          time() - max by (job, graph) (
            max_over_time(stream_dense_last_finding_timestamp_seconds{finding="group_grew"}[5m])
          ) < 300
        labels: { severity: warning }
        annotations:
          summary: A lasting group has formed or grown in graph {{ .Labels.graph }}.
          runbook: docs/runbook.md#streamdensegroupgrew

      - alert: StreamDenseGroupDissolved
        expr: |
          time() - max by (job, graph) (
            max_over_time(stream_dense_last_finding_timestamp_seconds{finding="group_dissolved"}[5m])
          ) < 300
        labels: { severity: warning }
        annotations:
          summary: The lasting group of graph {{ .Labels.graph }} has dissolved.
          runbook: docs/runbook.md#streamdensegroupdissolved

  - name: stream-dense-health
    rules:
      - alert: StreamDenseVerificationFailed
        expr: |
          time() - max by (job) (
            max_over_time(stream_dense_last_failed_verdict_timestamp_seconds[15m]) > 0
          ) < 900
        labels: { severity: critical }
        annotations:
          summary: A result did not survive its check against the raw interactions.
          runbook: docs/runbook.md#streamdenseverificationfailed

      # The lowest recent lag is above the highest of five minutes ago. A sawtooth, a backlog that
      # is draining and the one step of a rebalance do not keep that up for ten minutes.
      - alert: StreamDenseLagGrowing
        expr: |
          min_over_time(stream_dense_consumer_lag_messages[2m]) > 100
            > max_over_time(stream_dense_consumer_lag_messages[2m] offset 5m)
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: The {{ .Labels.stage }} stage of {{ .Labels.instance }} is falling behind.
          runbook: docs/runbook.md#streamdenselaggrowing

      # Not the watermark's age, which is large and harmless while an old log is published.
      - alert: StreamDenseWatermarkStalled
        expr: stream_dense_watermark_stall_seconds > 300
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Event time has stopped on {{ .Labels.instance }}, so windows do not close.
          runbook: docs/runbook.md#streamdensewatermarkstalled

      # At least 10 rejections, over 1 % of the input, and over twice the share of the hours before.
      - alert: StreamDenseRejectsRising
        expr: |
          sum by (job) (increase(stream_dense_rejected_total[10m])) >= 10
          and
            sum by (job) (rate(stream_dense_rejected_total[10m]))
            > 0.01 * sum by (job) (rate(stream_dense_interactions_total[10m]))
          unless
            sum by (job) (rate(stream_dense_rejected_total[10m]))
              / sum by (job) (rate(stream_dense_interactions_total[10m]))
            < 2 * sum by (job) (rate(stream_dense_rejected_total[6h] offset 10m))
              / sum by (job) (rate(stream_dense_interactions_total[6h] offset 10m) > 0)
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: More of the input is being rejected than is usual.
          runbook: docs/runbook.md#streamdenserejectsrising

      # The second half catches a refusal made before the worker's first scrape.
      - alert: StreamDenseWindowRefused
        expr: |
          sum by (job, kind) (
            increase(stream_dense_refused_windows_total[15m]) > 0
            or (stream_dense_refused_windows_total > 0
              unless present_over_time(stream_dense_refused_windows_total[1h] offset 15m))
          )
        labels: { severity: critical }
        annotations:
          summary: A window will get no final {{ .Labels.kind }} record.
          runbook: docs/runbook.md#streamdensewindowrefused

      # A worker that service discovery no longer lists was scaled away, unless it was the last.
      - alert: StreamDenseWorkerDown
        expr: |
          (up == 0 and on (job, instance) present_over_time(stream_dense_ready{service="worker"}[1d]))
          or on () absent(stream_dense_ready{service="worker"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A worker does not answer, or none is left.
          runbook: docs/runbook.md#streamdenseworkerdown

      # Looking back two minutes keeps this pending through the gaps of a crash loop.
      - alert: StreamDenseWorkerNotReady
        expr: max_over_time(stream_dense_ready{service="worker"}[2m]) == 0
        for: 8m
        labels: { severity: critical }
        annotations:
          summary: Worker {{ .Labels.instance }} is running but is not getting ready.
          runbook: docs/runbook.md#streamdenseworkernotready

      # The verifier is optional, so this concerns only those who have run one in the last day.
      - alert: StreamDenseVerifierDown
        expr: |
          max by (job) (present_over_time(stream_dense_ready{service="verifier"}[1d]))
          unless on (job) stream_dense_ready{service="verifier"} == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: No verifier is at work, so results are going unchecked.
          runbook: docs/runbook.md#streamdenseverifierdown
