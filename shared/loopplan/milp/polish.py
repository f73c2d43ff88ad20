"""Turning the solver's answer into a plan without noise."""

import time

import numpy as np

from loopplan.figures import NOTHING
from loopplan.milp.engine import Attempt, run
from loopplan.milp.matrix import Matrix
from loopplan.milp.program import Milp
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


def polished(milp: Milp, exact: Matrix, loosened: Matrix, best: Attempt, bound: float, job: Job) -> Attempt:
    """Solve the quantities again with the choices exactly whole, so that no lot leaks through a setup of 1e-8."""
    assert best.values is not None
    deadline = time.monotonic() + _GRACE_SECONDS
    grace, whole, rounded = Budget(Job(deadline, backend=job.backend, crashes=job.crashes), deadline), exact.is_whole, np.round(best.values)
    loose = run(loosened.fixed(whole, rounded[whole]), grace)
    if loose.values is None:
        value_of = evaluator(best.values)
        for column, setup in milp.setups.items():
            rounded[column] = max(rounded[column], value_of(setup.quantity) > NOTHING)
        loose = run(loosened.fixed(whole, rounded[whole]), grace)
    plan = loose = best if loose.values is None else loose
    if milp.give and (tight := run(exact.fixed(whole, rounded[whole]), grace)).values is not None:
        plan = tight
    # What the exact holds cost is no shortcoming of the search, so the gap is that of the plan with give.
    is_proved = relative_gap(loose.value, bound) <= job.gap * 1.001 + 1e-9
    floor = min(plan.value, bound + (plan.value - loose.value))
    return Attempt(Status.OPTIMAL if is_proved else Status.FEASIBLE, plan.values, plan.value, floor)
