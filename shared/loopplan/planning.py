"""From a request to its result."""

import functools
import math
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

from loopplan.core.outcome import Outcome
from loopplan.figures import tidied
from loopplan.milp.backend.pool import POOL
from loopplan.request import Request, read_request
from loopplan.schema.limits import DEFAULT_LIMITS, Limits
from loopplan.solving.budget import OUT_OF_MEMORY, Budget, Job, Progress
from loopplan.solving.columns import Columns
from loopplan.solving.plan import Plan, Row
from loopplan.solving.status import Status


def validate(request: dict[str, Any], *, limits: Limits = DEFAULT_LIMITS) -> list[str]:
    """Check a request without solving it. Returns its warnings, or raises `InvalidRequest`."""
    return read_request(request, limits).warnings


def solve(
    request: dict[str, Any],
    *,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> dict[str, Any]:
    """Plan on this machine and return the audited result. Setting `stop` ends the search with its best plan so far.

    Raises `InvalidRequest` for bad input, and `AuditFailed` rather than return a plan that breaks a rule.
    The solver runs in a child process. Its crash is a warning, unless it runs out of memory before there is a plan:
    that raises `MemoryError`.
    """
    started = time.monotonic()
    checked = read_request(request, limits)
    if not checked.model.enumerates:
        POOL.warm()
    solver = checked.solver
    # The time limit covers reading the plan back and auditing it too.
    job = Job(started + 0.97 * solver.time_limit, solver.gap, solver.backend, solver.threads, on_progress=on_progress)
    job.stop = stop or job.stop
    outcome = checked.method.run(checked.model, checked.data, checked.options, Budget(job, job.deadline))
    if outcome.status is Status.NO_SOLUTION and OUT_OF_MEMORY in job.crashes:
        raise MemoryError("The solver ran out of memory before it found a plan.")
    outcome = outcome.warn(*_mishaps(outcome, job, checked.model.advice))
    gap = _reported(outcome)
    best = tidied(outcome.objectives.get(checked.model.objectives[0].name), _unit(outcome))
    job.report(solves_expected=job.progress.solves_done, best_objective=best, gap=gap)
    return _result(checked, outcome) | {
        "solver": {"backend": solver.backend, "seconds": round(time.monotonic() - started, 3), "gap": gap}
    }


def trace(
    request: dict[str, Any],
    result: dict[str, Any],
    *,
    order: str | None = None,
    item: str | None = None,
    period: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> list[dict[str, Any]]:
    """What serves a customer `order`; or what the supply of an `item` that arrives in a `period`, or in any, is for.

    Raises `LookupError` for an unknown order or item, and `ValueError` if the result is no plan of this request.
    """
    checked = read_request(request, limits)
    if (order is None) == (item is None) or (item is None and period is not None):
        raise ValueError("Give either an order, or an item with or without a period.")
    if checked.model.trace is None:
        raise ValueError(f"Plans of {checked.model.name} cannot be traced.")
    if result.get("model") != checked.model.name or not result.get("plan"):
        raise ValueError(f"The result holds no plan of {checked.model.name}.")
    return _dated(checked, tidied(checked.model.trace(checked.data, result["plan"], order, item, period)))


def _dated(request: Request, rows: Iterable[Row]) -> list[Row]:
    return list(Columns(request.calendar.add_dates(Columns.of(rows).columns)) if request.calendar else rows)


def _mishaps(outcome: Outcome, job: Job, advice: str) -> list[str]:
    if job.crashes:
        sequel = "before any plan was found" if outcome.status is Status.NO_SOLUTION else "and the search went on"
        return [f"The solver crashed ({job.crashes[0]}) {sequel}."]
    if outcome.status is Status.NO_SOLUTION:
        return [f"The search ended before any plan was found. Allow it a longer solver.time_limit. {advice}".strip()]
    return []


def _reported(outcome: Outcome) -> float | None:
    return float(f"{round(outcome.gap, 10):.4g}") if outcome.plan and math.isfinite(outcome.gap) else None


def _unit(outcome: Outcome) -> float:
    """The size of the smallest objective, if that is below 1. One that cancels out is as large as its parts."""
    amounts = ([value, *outcome.breakdown.get(name, {}).values()] for name, value in outcome.objectives.items())
    return min([1, *(size for parts in amounts if (size := max(map(abs, parts))))])


def _result(request: Request, outcome: Outcome) -> dict[str, Any]:
    plan, unit = outcome.plan or Plan({}, {}, []), _unit(outcome)
    dated = functools.partial(_dated, request)
    diagnosis = tidied(outcome.diagnosis.as_dict()) if outcome.diagnosis else None
    for conflict in diagnosis["conflicts"] if diagnosis else ():
        [conflict["keys"]] = dated([conflict["keys"]])
    return {
        "model": request.model.name,
        "method": request.method.name,
        "status": outcome.status.value,
        "objectives": tidied(outcome.objectives, unit),
        "breakdown": tidied(outcome.breakdown, unit),
        "satisfaction": tidied(outcome.satisfaction, unit),
        "indicators": tidied(plan.indicators),
        "decisions": tidied(plan.decisions),
        "plan": {name: dated(rows) for name, rows in plan.tables.items()},
        "orders": dated(plan.orders),
        "runs": tidied(outcome.runs, unit),
        "diagnosis": diagnosis,
        "audit": {"passed": True, "max_violation": round(outcome.max_violation, 10)} if outcome.plan else None,
        "warnings": [*request.warnings, *plan.warnings, *outcome.warnings],
    }
