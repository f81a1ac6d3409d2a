# Generated from deploy/prometheus/alerts.yml by `python -m deploy.grafana.generate`.
apiVersion: 1
groups:
- orgId: 1
  name: stream-dense-findings
  folder: Stream Dense
  interval: 10s
  rules:
  - uid: stream-dense-burst
    title: StreamDenseBurst
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: prometheus
        expr: |
          time() - max by (job, graph) (
            max_over_time(stream_dense_last_finding_timestamp_seconds{finding="burst"}[5m])
          ) < 300
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($A) || is_nan($A) || is_inf($A)
    noDataState: OK
    execErrState: Error
    for: 0s
    labels:
      severity: critical
    annotations:
      summary: An unusually dense group has formed in graph {{ .Labels.graph }}.
      runbook: docs/runbook.md#streamdenseburst
  - uid: stream-dense-group-grew
    title: StreamDenseGroupGrew
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: prometheus
        expr: |
          time() - max by (job, graph) (
            max_over_time(stream_dense_last_finding_timestamp_seconds{finding="group_grew"}[5m])
          ) < 300
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($A) || is_nan($A) || is_inf($A)
    noDataState: OK
    execErrState: Error
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: A lasting group has formed or grown in graph {{ .Labels.graph }}.
      runbook: docs/runbook.md#streamdensegroupgrew
  - uid: stream-dense-group-dissolved
    title: StreamDenseGroupDissolved
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: prometheus
        expr: |
          time() - max by (job, graph) (
            max_over_time(stream_dense_last_finding_timestamp_seconds{finding="group_dissolved"}[5m])
          ) < 300
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($A) || is_nan($A) || is_inf($A)
    noDataState: OK
    execErrState: Error
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: The lasting group of graph {{ .Labels.graph }} has dissolved.
      runbook: docs/runbook.md#streamdensegroupdissolved
- orgId: 1
  name: stream-dense-health
  folder: Stream Dense
  interval: 10s
  rules:
  - uid: stream-dense-verification-failed
    title: StreamDenseVerificationFailed
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: prometheus
        expr: |
          time() - max by (job) (
            max_over_time(stream_dense_last_failed_verdict_timestamp_seconds[15m]) > 0
          ) < 900
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($A) || is_nan($A) || is_inf($A)
    noDataState: OK
    execErrState: Error
    for: 0s
    labels:
      severity: critical
    annotations:
      summary: A result did not survive its check against the raw interactions.
      runbook: docs/runbook.md#streamdenseverificationfailed
  - uid: stream-dense-lag-growing
    title: StreamDenseLagGrowing
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: prometheus
        expr: |
          min_over_time(stream_dense_consumer_lag_messages[2m]) > 100
            > max_over_time(stream_dense_consumer_lag_messages[2m] offset 5m)
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($A) || is_nan($A) || is_inf($A)
    noDataState: OK
    execErrState: Error
    for: 10m
    labels:
      severity: critical
    annotations:
      summary: The {{ .Labels.stage }} stage of {{ .Labels.instance }} is falling behind.
      runbook: docs/runbook.md#streamdenselaggrowing
  - uid: stream-dense-watermark-stalled
    title: StreamDenseWatermarkStalled
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: prometheus
        expr: stream_dense_watermark_stall_seconds > 300
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($A) || is_nan($A) || is_inf($A)
    noDataState: OK
    execErrState: Error
    for: 1m
    labels:
      severity: critical
    annotations:
      summary: Event time has stopped on {{ .Labels.instance }}, so windows do not close.
      runbook: docs/runbook.md#streamdensewatermarkstalled
  - uid: stream-dense-rejects-rising
    title: StreamDenseRejectsRising
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: prometheus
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
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($A) || is_nan($A) || is_inf($A)
    noDataState: OK
    execErrState: Error
    for: 2m
    labels:
      severity: warning
    annotations:
      summary: More of the input is being rejected than is usual.
      runbook: docs/runbook.md#streamdenserejectsrising
  - uid: stream-dense-window-refused
    title: StreamDenseWindowRefused
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: prometheus
        expr: |
          sum by (job, kind) (
            increase(stream_dense_refused_windows_total[15m]) > 0
            or (stream_dense_refused_windows_total > 0
              unless present_over_time(stream_dense_refused_windows_total[1h] offset 15m))
          )
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($A) || is_nan($A) || is_inf($A)
    noDataState: OK
    execErrState: Error
    for: 0s
    labels:
      severity: critical
    annotations:
      summary: A window will get no final {{ .Labels.kind }} record.
      runbook: docs/runbook.md#streamdensewindowrefused
  - uid: stream-dense-worker-down
    title: StreamDenseWorkerDown
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: prometheus
        expr: |
          (up == 0 and on (job, instance) present_over_time(stream_dense_ready{service="worker"}[1d]))
          or on () absent(stream_dense_ready{service="worker"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($A) || is_nan($A) || is_inf($A)
    noDataState: OK
    execErrState: Error
    for: 2m
    labels:
      severity: critical
    annotations:
      summary: A worker does not answer, or none is left.
      runbook: docs/runbook.md#streamdenseworkerdown
  - uid: stream-dense-worker-not-ready
    title: StreamDenseWorkerNotReady
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: prometheus
        expr: max_over_time(stream_dense_ready{service="worker"}[2m]) == 0
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($A) || is_nan($A) || is_inf($A)
    noDataState: OK
    execErrState: Error
    for: 8m
    labels:
      severity: critical
    annotations:
      summary: Worker {{ .Labels.instance }} is running but is not getting ready.
      runbook: docs/runbook.md#streamdenseworkernotready
  - uid: stream-dense-verifier-down
    title: StreamDenseVerifierDown
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: prometheus
        expr: |
          max by (job) (present_over_time(stream_dense_ready{service="verifier"}[1d]))
          unless on (job) stream_dense_ready{service="verifier"} == 1
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($A) || is_nan($A) || is_inf($A)
    noDataState: OK
    execErrState: Error
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: No verifier is at work, so results are going unchecked.
      runbook: docs/runbook.md#streamdenseverifierdown
