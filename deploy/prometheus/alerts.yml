# docs/deployment.md says what to do about each.
groups:
  - name: loopplan
    rules:
      - alert: LoopplanDown
        expr: absent(up{job="loopplan"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations: {summary: The results service does not answer Prometheus.}

      - alert: LoopplanDatabaseDown
        expr: max by (cause) (loopplan_database_fault) == 1
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The database is {{ $labels.cause }}, so submissions are refused."}

      - alert: LoopplanBrokerDown
        expr: max(loopplan_broker_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "Redis is unavailable, so accepted jobs do not start."}

      - alert: LoopplanNoWorkers
        expr: max(loopplan_workers) == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: No worker is alive.}

      - alert: LoopplanAuditFailed
        expr: sum(increase(loopplan_audit_failures_total[1h])) > 0
        labels: {severity: critical}
        annotations: {summary: A plan failed its audit and was withheld.}

      - alert: LoopplanQueueSlow
        expr: max(loopplan_queue_oldest_wait_seconds) > 600
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "A job has waited {{ $value | humanizeDuration }} for a worker."}

      - alert: LoopplanJobsFailed
        expr: sum by (model) (increase(loopplan_jobs_finished_total{state="failed"}[30m])) > 0
        labels: {severity: warning}
        annotations: {summary: "A {{ $labels.model }} job failed."}

      - alert: LoopplanJobsCutShort
        expr: sum by (reason) (increase(loopplan_jobs_cut_short_total[30m])) > 0
        labels: {severity: warning}
        annotations: {summary: "A job ended early with its saved plan ({{ $labels.reason }})."}

      - alert: LoopplanJobsRetried
        expr: sum by (reason) (increase(loopplan_job_retries_total[30m])) > 5
        labels: {severity: warning}
        annotations: {summary: "Jobs keep going back to the queue ({{ $labels.reason }})."}

      - alert: LoopplanCallbacksFailing
        expr: |
          sum(increase(loopplan_callbacks_total{outcome="retried"}[1h])) > 0
          and sum(increase(loopplan_callbacks_total{outcome="delivered"}[1h])) == 0
          and max(loopplan_callbacks_pending) > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: Callbacks are waiting and none gets through.}

      - alert: LoopplanCallbackAbandoned
        expr: sum(increase(loopplan_callbacks_total{outcome="abandoned"}[1h])) > 0
        labels: {severity: warning}
        annotations: {summary: A callback was given up.}

      - alert: LoopplanHttpErrors
        # Probes and scrapes would outnumber the callers of a quiet service.
        expr: |
          sum by (service) (rate(loopplan_http_requests_total{status=~"5..", route!~"/healthz|/readyz|/metrics"}[5m]))
          / sum by (service) (rate(loopplan_http_requests_total{route!~"/healthz|/readyz|/metrics"}[5m])) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.service }} fails {{ $value | humanizePercentage }} of its calls."}
