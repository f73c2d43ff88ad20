"""The metrics that count events.

Their totals live in the job store, and grow in the transaction that records the event. So they are right for any
number of processes and machines, outlast restarts, and cost the same to read however many jobs there are.
"""

import math
from dataclasses import dataclass

Series = tuple[str, ...]
"""A metric's name, then its label values."""

Increments = list[tuple[Series, float]]


@dataclass(frozen=True)
class Counter:
    name: str
    help: str
    labels: tuple[str, ...] = ()
    # An alert on `increase` misses the first event of a series that was absent, so these are shown from the start.
    from_zero: tuple[tuple[str, ...], ...] = ()

    def count(self, *labels: str) -> Increments:
        return [((self.name, *labels), 1)]


@dataclass(frozen=True)
class Histogram:
    name: str
    help: str
    labels: tuple[str, ...]
    bounds: tuple[float, ...]

    def observe(self, value: float | None, *labels: str) -> Increments:
        """Only the first bucket that holds the value is stored; readers add them up."""
        if value is None:
            return []
        bound = next((bound for bound in self.bounds if value <= bound), math.inf)
        return [((self.name, *labels, str(float(bound))), 1), ((self.name, *labels, "sum"), value)]


FAILURE_CODES = ("audit_failed", "out_of_memory", "request_refused", "solver_crashed", "solver_hung", "worker_lost")

JOBS_FINISHED = Counter("loopplan_jobs_finished_total", "Jobs that have ended.", ("state", "model"))
JOBS_DELETED = Counter("loopplan_jobs_deleted_total", "Jobs removed on request or by retention.", ("state", "model"))
RESULTS = Counter("loopplan_results_total", "Results by status.", ("model", "method", "status"))
AUDIT_FAILURES = Counter("loopplan_audit_failures_total", "Plans withheld because their audit failed.", (), ((),))
RETRIES = Counter(
    "loopplan_job_retries_total",
    "Jobs put back in the queue after a fault.",
    ("reason",),
    (("worker_lost",), ("solver_crashed",)),
)
CUT_SHORT = Counter(
    "loopplan_jobs_cut_short_total",
    "Jobs that a fault ended early, and whose result is the plan that they had saved.",
    ("reason",),
    tuple((code,) for code in FAILURE_CODES),
)
CALLBACKS = Counter(
    "loopplan_callbacks_total",
    "Attempts to deliver a callback.",
    ("outcome",),
    (("delivered",), ("retried",), ("abandoned",)),
)
HTTP_REQUESTS = Counter("loopplan_http_requests_total", "HTTP calls.", ("service", "method", "route", "status"))

SOLVE_SECONDS = Histogram(
    "loopplan_solve_seconds",
    "Time from the start of a job's last attempt to its result.",
    ("model", "method"),
    (0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600),
)
SOLVE_GAP = Histogram(
    "loopplan_solve_gap",
    "Relative gap that remained in a result.",
    ("model", "method"),
    (0, 0.0001, 0.001, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1),
)
SERVICE_LEVEL = Histogram(
    "loopplan_expected_service_level",
    "Mean share of demand on time, over a result's sampled futures.",
    ("model", "method"),
    (0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 1),
)
COST_OF_UNCERTAINTY = Histogram(
    "loopplan_expected_loss_ratio",
    "How much worse a result's first objective is over sampled futures than as planned, as a share of it.",
    ("model", "method"),
    (0, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 2),
)
SATISFACTION = Histogram(
    "loopplan_satisfaction",
    "Overall satisfaction of a result.",
    ("model", "method"),
    (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1),
)
HTTP_SECONDS = Histogram(
    "loopplan_http_request_seconds",
    "Time to answer an HTTP call, leaving out calls that asked to wait.",
    ("service", "route"),
    (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10),
)

COUNTERS = (JOBS_FINISHED, JOBS_DELETED, RESULTS, AUDIT_FAILURES, RETRIES, CUT_SHORT, CALLBACKS, HTTP_REQUESTS)
HISTOGRAMS = (SOLVE_SECONDS, SOLVE_GAP, SATISFACTION, SERVICE_LEVEL, COST_OF_UNCERTAINTY, HTTP_SECONDS)
