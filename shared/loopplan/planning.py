"""From a request to its result."""

import functools
import importlib.metadata
import math
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

from loopplan.core.desk import Traced
from loopplan.core.outcome import Outcome
from loopplan.core.trial import Trial
from loopplan.figures import tidied
from loopplan.milp.backend.pool import POOL
from loopplan.request import Request, read_request
from loopplan.schema.limits import DEFAULT_LIMITS, Limits
from loopplan.solving.budget import OUT_OF_MEMORY, Budget, Job, Progress
from loopplan.solving.columns import Columns
from loopplan.solving.keeper import Checkpoint, Keeper, outranks
from loopplan.solving.plan import Earlier, Plan, Row
from loopplan.solving.status import Status

_UNPRICED = (
    "In some futures the plan runs short of what has no shortage cost. That counts in the service level under stress, "
    "but the expected cost leaves it out."
)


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
    return solve_resumably(request, on_progress=on_progress, stop=stop, limits=limits)


def solve_resumably(
    request: dict[str, Any],
    *,
    earlier: Earlier | None = None,
    saved: Checkpoint | None = None,
    save: Callable[[Checkpoint], None] | None = None,
    on_step: Callable[[str], None] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> dict[str, Any]:
    """`solve`, handing the best plan so far to `save` as it goes.

    Given what an earlier attempt at this request `saved`, it starts from that plan and returns none that is worse.
    Given the `earlier` plan that a planner changed, a large `crisp` search keeps what the changes do not bear on.
    """
    started = time.monotonic()
    checked = read_request(request, limits)
    if not checked.model.enumerates:
        POOL.warm()
    solver, seconds_to_read = checked.solver, time.monotonic() - started
    if saved and saved.result["versions"] != _versions(solver.backend):
        # Another release may number the plan's choices otherwise.
        saved = saved._replace(memo={})
    elif saved and checked.method.is_one_search:
        started -= saved.result["solver"]["seconds"]
    stop = stop or threading.Event()
    trial = Trial(checked.model, checked.data, checked.stress, solver.time_limit, stop)
    # The time limit covers reading the plan back, auditing it and trying it too.
    job = Job(started + 0.97 * solver.time_limit - trial.seconds_for(1), solver.gap, solver.backend, solver.threads)
    job.on_progress, job.on_step, job.stop = on_progress, on_step, stop
    job.earlier = earlier if checked.method.is_one_search else None

    def checkpoint(outcome: Outcome) -> Checkpoint:
        return Checkpoint(_result(checked, outcome, started), outcome.rank, outcome.memo)

    if save:
        job.keeper = Keeper(checkpoint, save, saved, deadline=job.deadline, seconds_to_save=2 * seconds_to_read)
    outcome = _tried(checked, Budget(job, job.deadline), trial)
    best = job.keeper.best if job.keeper else saved
    if best and _falls_short(outcome, best):
        result = dict(best.result)
        result["warnings"] = [*result["warnings"], *_crashes(job, "and the search went on")]
        result["solver"] = result["solver"] | {"seconds": _seconds_since(started)}
    elif outcome.status is Status.NO_SOLUTION and OUT_OF_MEMORY in job.crashes:
        raise MemoryError("The solver ran out of memory before it found a plan.")
    else:
        result = _result(checked, outcome.warn(*_mishaps(outcome, job, checked.model.advice)), started)
    first_objective = result["objectives"].get(checked.model.objectives[0].name)
    job.report(solves_expected=job.progress.solves_done, best_objective=first_objective, gap=result["solver"]["gap"])
    return result


def trace(
    request: dict[str, Any],
    result: dict[str, Any],
    *,
    order: str | None = None,
    item: str | None = None,
    period: int | None = None,
    action: str | None = None,
    route: str | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> list[dict[str, Any]]:
    """What serves a customer `order`; or what the supply of an `item` that arrives in a `period`, or in any, is for.

    With an `action`, and a `route` if there are several, only that planned order is traced. So is an open or firm
    order, if its id is the `order`.

    Raises `LookupError` for an unknown order or item, and `ValueError` if the result is no plan of this request.
    """
    checked, traced = read_request(request, limits), Traced(order, item, period, action, route)
    traced.check()
    if checked.model.trace is None:
        raise ValueError(f"Plans of {checked.model.name} cannot be traced.")
    if result.get("model") != checked.model.name or not result.get("plan"):
        raise ValueError(f"The result holds no plan of {checked.model.name}.")
    return _dated(checked, tidied(checked.model.trace(checked.data, result["plan"], traced)))


def _tried(request: Request, budget: Budget, trial: Trial) -> Outcome:
    """The method's outcome, with how its plan fares if the data are uncertain."""
    arguments = request.model, request.data, request.options, budget
    outcome = request.method.run(*arguments, trial) if request.method.tries_plans else request.method.run(*arguments)
    if not (outcome.plan and trial.is_wanted):
        return outcome
    if not trial.is_possible:
        return outcome.warn("The time limit is too short to try a plan of this size against sampled futures.")
    stress = outcome.stress or trial.of([outcome.plan])[0]
    return outcome.but(stress=stress, warnings=[*[_UNPRICED] * stress.leaves_shortage_out, *outcome.warnings])


def _dated(request: Request, rows: Iterable[Row]) -> list[Row]:
    return list(Columns(request.calendar.add_dates(Columns.of(rows).columns)) if request.calendar else rows)


def _falls_short(outcome: Outcome, saved: Checkpoint) -> bool:
    """Whether the search ended with less than it had on the way. What it has proved stands."""
    if outcome.status is Status.FEASIBLE:
        return outranks(saved.rank, outcome.rank)
    return outcome.status is Status.NO_SOLUTION


def _stress(request: Request, outcome: Outcome, unit: float) -> dict[str, Any] | None:
    if not outcome.stress:
        return None
    stress: dict[str, Any] = tidied(outcome.stress.as_dict(), unit)
    return stress | {"risks": _dated(request, stress["risks"])}


def _mishaps(outcome: Outcome, job: Job, advice: str) -> list[str]:
    if outcome.status is not Status.NO_SOLUTION:
        return _crashes(job, "and the search went on")
    out_of_time = f"The search ended before any plan was found. Allow it a longer solver.time_limit. {advice}"
    return _crashes(job, "before any plan was found") or [out_of_time.strip()]


def _crashes(job: Job, sequel: str) -> list[str]:
    return [f"The solver crashed ({cause}) {sequel}." for cause in job.crashes[:1]]


def _seconds_since(started: float) -> float:
    return round(time.monotonic() - started, 3)


@functools.cache
def _versions(backend: str) -> dict[str, str]:
    packages = "loopplan", "mip", f"{backend}box"
    return {package: importlib.metadata.version(package) for package in packages}


def _reported(outcome: Outcome) -> float | None:
    return float(f"{round(outcome.gap, 10):.4g}") if outcome.plan and math.isfinite(outcome.gap) else None


def _unit(outcome: Outcome) -> float:
    """The size of the smallest objective, if that is below 1. One that cancels out is as large as its parts."""
    amounts = ([value, *outcome.breakdown.get(name, {}).values()] for name, value in outcome.objectives.items())
    return min([1, *(size for parts in amounts if (size := max(map(abs, parts))))])


def _result(request: Request, outcome: Outcome, started: float) -> dict[str, Any]:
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
        "stress": _stress(request, outcome, unit),
        "runs": tidied(outcome.runs, unit),
        "diagnosis": diagnosis,
        "audit": {"passed": True, "max_violation": round(outcome.max_violation, 10)} if outcome.plan else None,
        "warnings": [*request.warnings, *plan.warnings, *outcome.warnings],
        "solver": {"backend": request.solver.backend, "seconds": _seconds_since(started), "gap": _reported(outcome)},
        "versions": dict(_versions(request.solver.backend)),
    }
