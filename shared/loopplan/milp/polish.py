"""Turning the solver's answer into a plan without noise."""

import time

import numpy as np

from loopplan.figures import NOTHING
from loopplan.milp.engine import Attempt, run
from loopplan.milp.matrix import STRICT, Matrix, Vector
from loopplan.milp.program import Milp
from loopplan.milp.scaling import noise
from loopplan.milp.values import evaluator
from loopplan.solving.budget import Budget, Job
from loopplan.solving.status import Status, relative_gap

# Polishing runs even after a stop or the deadline. It is one linear programme, most of it fixed.
_GRACE_SECONDS = 3


def solve_linear(exact: Matrix, loosened: Matrix, budget: Budget) -> Attempt:
    """Hold earlier values exactly if that can be done, since any give shows up as noise in the plan."""
    attempt = run(exact, budget)
    has_give = not np.array_equal(exact.rows.ceiling, loosened.rows.ceiling)
    return run(loosened, budget) if attempt.values is None and has_give else attempt


def watertight(milp: Milp, matrix: Matrix, attempt: Attempt, job: Job) -> Attempt:
    """The plan itself if it keeps every row. If it leaks through a tolerance, one with its choices that does not."""
    assert attempt.values is not None
    if matrix.rows.hold_for(attempt.values, STRICT):
        return attempt
    mended = _with_whole_choices(milp, matrix, attempt.values, _grace(job))
    is_sound = mended.values is not None and matrix.rows.hold_for(mended.values, tolerance=1e-5)
    return mended if is_sound else Attempt(Status.NO_SOLUTION)


def polished(milp: Milp, exact: Matrix, loosened: Matrix, best: Attempt, bound: float, job: Job) -> Attempt:
    """Solve the quantities again with the choices exactly whole, so that no lot leaks through a setup of 1e-8."""
    assert best.values is not None
    grace, whole = _grace(job), exact.is_whole
    loose = _with_whole_choices(milp, loosened, best.values, grace)
    plan = loose = best if loose.values is None else loose
    assert loose.values is not None
    if milp.give and (tight := run(exact.fixed(whole, np.round(loose.values[whole])), grace)).values is not None:
        plan = tight
    # What the exact holds cost is no shortcoming of the search, so the gap is that of the plan with give.
    # Nor is the loss of what it gained within the solver's tolerance, which near 0 can be the whole of its value.
    is_same_plan = loose.value - best.value <= 1e-6 * np.abs(exact.cost).max()
    reached, doubt = min(loose.value, best.value) if is_same_plan else loose.value, noise(exact)
    room = reached - bound if reached - bound > doubt else 0
    is_proved = relative_gap(reached, bound + doubt) <= job.gap * 1.001 + 1e-9
    return Attempt(Status.OPTIMAL if is_proved else Status.FEASIBLE, plan.values, plan.value, plan.value - room)


def _with_whole_choices(milp: Milp, matrix: Matrix, values: Vector, budget: Budget) -> Attempt:
    """If rounding leaves no plan, a lot that has leaked gets its setup."""
    whole, rounded = matrix.is_whole, np.round(values)
    attempt = run(matrix.fixed(whole, rounded[whole]), budget, is_strict=True)
    if attempt.values is not None:
        return attempt
    value_of = evaluator(values)
    for column, setup in milp.setups.items():
        rounded[column] = max(rounded[column], value_of(setup.quantity) > NOTHING)
    return run(matrix.fixed(whole, rounded[whole]), budget, is_strict=True)


def _grace(job: Job) -> Budget:
    deadline = time.monotonic() + _GRACE_SECONDS
    return Budget(Job(deadline, backend=job.backend, crashes=job.crashes), deadline)
