# For `promtool test rules`. Each series is healthy for ten minutes and then goes wrong.
rule_files: [../../deploy/prometheus/alerts.yml]

tests:
  - name: Nothing fires on a healthy service, nor on one retry, a short outage or a failing probe
    interval: 1m
    input_series:
      - {series: 'up{job="loopplan"}', values: 1x10 0 1x30}
      - {series: 'loopplan_database_fault{cause="locked"}', values: 0x10 1 0x30}
      - {series: loopplan_broker_up, values: 1x10 0 1x30}
      - {series: loopplan_workers, values: 2x10 0 2x30}
      - {series: loopplan_audit_failures_total, values: 3x40}
      - {series: loopplan_queue_oldest_wait_seconds, values: 590x40}
      - {series: 'loopplan_jobs_finished_total{state="cancelled", model="lot_sizing"}', values: 0+1x40}
      - {series: 'loopplan_job_retries_total{reason="worker_lost"}', values: 0x10 1x30}
      - {series: 'loopplan_callbacks_total{outcome="retried"}', values: 0+1x40}
      - {series: 'loopplan_callbacks_total{outcome="delivered"}', values: 0+1x40}
      - {series: loopplan_callbacks_pending, values: 1x40}
      - {series: 'loopplan_http_requests_total{service="intake", route="/v1/jobs", status="422"}', values: 0+9x40}
      - {series: 'loopplan_http_requests_total{service="intake", route="/readyz", status="503"}', values: 0+9x40}
    promql_expr_test:
      - {expr: 'max_over_time(ALERTS{alertstate="firing"}[40m])', eval_time: 40m, exp_samples: []}

  - name: Outages
    interval: 1m
    input_series:
      - {series: 'up{job="loopplan"}', values: 1x10 0x10}
      - {series: 'loopplan_database_fault{cause="full"}', values: 0x10 1x10}
      - {series: 'loopplan_database_fault{cause="locked"}', values: 0x10 1x10}
      - {series: 'loopplan_database_fault{cause="unreachable"}', values: 0x20}
      - {series: loopplan_broker_up, values: 1x10 0x10}
      - {series: loopplan_workers, values: 2x10 0x10}
    alert_rule_test:
      - alertname: LoopplanDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: The results service does not answer Prometheus.}
      - alertname: LoopplanDatabaseDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical, cause: full}
            exp_annotations: {summary: "The database is full, so submissions are refused."}
          - exp_labels: {severity: critical, cause: locked}
            exp_annotations: {summary: "The database is locked, so submissions are refused."}
      - alertname: LoopplanBrokerDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Redis is unavailable, so accepted jobs do not start."}
      - alertname: LoopplanNoWorkers
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No worker is alive.}

  - name: Jobs
    interval: 1m
    input_series:
      - {series: loopplan_audit_failures_total, values: 0x10 1x10}
      - {series: loopplan_queue_oldest_wait_seconds, values: 0+60x20}
      - {series: 'loopplan_jobs_finished_total{state="failed", model="lot_sizing"}', values: 0x10 1x40}
      - {series: 'loopplan_job_retries_total{reason="solver_crashed"}', values: 0x10 1+1x10}
      - {series: 'loopplan_jobs_cut_short_total{reason="out_of_memory"}', values: 0x10 1x10}
    alert_rule_test:
      - alertname: LoopplanAuditFailed
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: A plan failed its audit and was withheld.}
      - alertname: LoopplanQueueSlow
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: A job has waited 16m 0s for a worker.}
      - alertname: LoopplanJobsFailed
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, model: lot_sizing}
            exp_annotations: {summary: A lot_sizing job failed.}
      - {alertname: LoopplanJobsFailed, eval_time: 45m, exp_alerts: []}
      - alertname: LoopplanJobsCutShort
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, reason: out_of_memory}
            exp_annotations: {summary: A job ended early with its saved plan (out_of_memory).}
      - alertname: LoopplanJobsRetried
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: warning, reason: solver_crashed}
            exp_annotations: {summary: Jobs keep going back to the queue (solver_crashed).}

  - name: Callers
    interval: 1m
    input_series:
      - {series: 'loopplan_callbacks_total{outcome="delivered"}', values: 7x30}
      - {series: 'loopplan_callbacks_total{outcome="retried"}', values: 0x10 1+1x20}
      - {series: 'loopplan_callbacks_total{outcome="abandoned"}', values: 0x10 1x20}
      - {series: loopplan_callbacks_pending, values: 0x10 1x20}
      - {series: 'loopplan_http_requests_total{service="intake", route="/v1/jobs", status="202"}', values: 0+9x30}
      - {series: 'loopplan_http_requests_total{service="intake", route="/v1/jobs", status="500"}', values: 0x10 1+1x20}
      - {series: 'loopplan_http_requests_total{service="intake", route="/healthz", status="200"}', values: 0+99x30}
    alert_rule_test:
      - alertname: LoopplanCallbacksFailing
        eval_time: 26m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Callbacks are waiting and none gets through.}
      - alertname: LoopplanCallbackAbandoned
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: A callback was given up.}
      - alertname: LoopplanHttpErrors
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, service: intake}
            exp_annotations: {summary: intake fails 10% of its calls.}
