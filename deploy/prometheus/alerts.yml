groups:
  - name: medallion
    rules:
      - alert: MedallionDown
        # A target that is discovered, as on Kubernetes, vanishes instead of going down.
        expr: up{job="medallion"} == 0 or absent(up{job="medallion"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Medallion has not answered for 5 minutes.
          action: Read the end of its log. `medallion status FILE` works while it is down.

      - alert: MedallionJobFailed
        expr: max by (pipeline, pipeline_job) (medallion_job_state{state="failed"}) == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.pipeline_job }} of {{ $labels.pipeline }} has failed."
          action: The log names the cause and the command that fixes it. Then restart the pipeline.

      - alert: MedallionRetentionNear
        expr: min by (pipeline, pipeline_job) (medallion_retention_headroom_seconds < 6 * 3600 and medallion_freshness_seconds > 300)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Kafka may delete records within {{ $value | humanizeDuration }} that {{ $labels.pipeline_job }} of {{ $labels.pipeline }} has not read."
          action: Raise the topic's retention.ms now, and then find why the job is behind.

      - alert: MedallionSlotHoldsLog
        expr: max by (pipeline, pipeline_job) (medallion_retained_log_bytes) > 5 * 1024 ^ 3
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "The replication slot of {{ $labels.pipeline_job }} of {{ $labels.pipeline }} holds back {{ $value | humanize1024 }}B of PostgreSQL's log."
          action: Find the bronze table that is behind, or the transaction that is open. `medallion drop-slot FILE` frees the log, at the price of new snapshots.

      - alert: MedallionFreshnessTargetMissed
        expr: |
          max by (pipeline, pipeline_job) (medallion_freshness_seconds)
            > max by (pipeline, pipeline_job) (medallion_freshness_target_seconds)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.pipeline_job }} of {{ $labels.pipeline }} is {{ $value | humanizeDuration }} behind, and misses its freshness target."
          action: Its view on the status page shows which of its inputs is behind, and why.

      - alert: MedallionStale
        # A job with a target of its own is held to that instead.
        expr: |
          max by (pipeline, pipeline_job) (medallion_freshness_seconds) > 900
            unless max by (pipeline, pipeline_job) (medallion_freshness_target_seconds)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Records have waited {{ $value | humanizeDuration }} for {{ $labels.pipeline_job }} of {{ $labels.pipeline }}."
          action: The status page shows the first job that is behind.

      - alert: MedallionLagGrowing
        # Lag rises and falls with each batch, so its troughs are compared.
        expr: |
          max by (pipeline, pipeline_job) (min_over_time(medallion_lag_records[10m]))
            > 10000 + max by (pipeline, pipeline_job) (min_over_time(medallion_lag_records[10m] offset 10m))
        for: 20m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.pipeline_job }} of {{ $labels.pipeline }} reads more slowly than records arrive."
          action: Give it more cores, or larger batches.

      - alert: MedallionSinkDown
        # The breaker lets a trial through now and then.
        expr: max by (pipeline, pipeline_job) (max_over_time(medallion_breaker_open[2m])) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.pipeline_job }} of {{ $labels.pipeline }} cannot reach its sink."
          action: Bring the sink back. The job then catches up by itself.

      - alert: MedallionRetrying
        expr: sum by (pipeline, pipeline_job) (increase(medallion_retries_total[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.pipeline_job }} of {{ $labels.pipeline }} has been retrying for 15 minutes."
          action: The log's warnings say what fails.

      - alert: MedallionRejectingMany
        expr: |
          sum by (pipeline, pipeline_job) (rate(medallion_records_set_aside_total{disposition="rejected"}[15m]))
            / sum by (pipeline, pipeline_job) (rate(medallion_records_extracted_total[15m])) > 0.05
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.pipeline_job }} of {{ $labels.pipeline }} rejects {{ $value | humanizePercentage }} of its records."
          action: The status page shows the rules, with samples. Fix the rule or the producer, and `medallion replay`.

      - alert: MedallionDeadLetters
        expr: sum by (pipeline, pipeline_job) (increase(medallion_dead_letters_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "The sink of {{ $labels.pipeline_job }} of {{ $labels.pipeline }} has refused records."
          action: Each dead letter holds its record and the reason.

      - alert: MedallionSchemaDrift
        expr: sum by (pipeline, pipeline_job) (increase(medallion_records_drifted_total[1h])) > 0
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.pipeline_job }} of {{ $labels.pipeline }} gets fields that its schema lacks."
          action: Add them to the schema, or set unknown-fields to ignore.
