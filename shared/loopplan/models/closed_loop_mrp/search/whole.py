"""The whole network as one MILP, which alone can prove a plan the best or a request infeasible."""

import dataclasses
import math
from collections.abc import Callable, Mapping

import numpy as np

from loopplan.milp.engine import Attempt
from loopplan.milp.linear import Linear
from loopplan.milp.program import Milp
from loopplan.milp.search import Search
from loopplan.milp.values import evaluator
from loopplan.models.closed_loop_mrp.formulation.programme import Programme
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import Network
from loopplan.models.closed_loop_mrp.network.totals import BENDING, KEPT, Shortfalls
from loopplan.models.closed_loop_mrp.search.standing import Standing
from loopplan.solving.budget import Budget, Job
from loopplan.solving.status import Status

# Shortfalls are held while the cost is minimised, so any slack in them could be traded for money.
_SHORTFALL_GAP = 1e-7


def aside(budget: Budget, gap: float) -> Budget:
    """The same time, for solves that the job neither counts nor reports."""
    job: Job = dataclasses.replace(budget.job, deadline=budget.deadline, gap=gap, on_progress=None)
    return Budget(job, budget.deadline)


def solve_programme(
    programme: Programme,
    target: Linear,
    budget: Budget,
    start: Mapping[int, float],
    *,
    is_shown: bool = False,
    on_better: Callable[[Attempt], None] | None = None,
) -> tuple[Attempt, Course | None]:
    attempt = Search(programme.milp, target, budget, cutoff=math.inf, is_shown=is_shown, on_better=on_better).run(start)
    return attempt, None if attempt.values is None else _course(programme, attempt)


def _course(programme: Programme, attempt: Attempt) -> Course:
    assert attempt.values is not None
    return Course(programme.network, programme.schedule(evaluator(attempt.values)))


def least_bending(network: Network, course: Course | None, budget: Budget) -> tuple[Course | None, Status]:
    """Each shortfall in turn, holding those before it. Infeasible means that a rule which cannot bend is in the way."""
    status = Status.OPTIMAL
    for tier, measure in enumerate(Shortfalls.measures(network)):
        if course and not course.shortfalls[tier]:
            continue
        share = aside(
            budget.part(1 / (1 + np.count_nonzero((course.shortfalls if course else BENDING)[tier + 1 :]))),
            _SHORTFALL_GAP,
        )
        programme = Programme(Milp(share), network, course.shortfalls.but(tier, math.inf) if course else BENDING)
        attempt, found = solve_programme(
            programme, programme.measure(measure), share, programme.choices_in(course) if course else {}
        )
        if found and found.is_sound and (not course or found.shortfalls[tier] < course.shortfalls[tier]):
            course = found
        if course is None:
            return None, attempt.status
        if attempt.status is not Status.OPTIMAL and course.shortfalls[tier]:
            status = Status.FEASIBLE
    return course, status


def solve_whole(standing: Standing, budget: Budget) -> Status:
    network, memory = standing.memory.network, standing.memory
    if memory.best_effort and not memory.is_bending_least and (standing.bends or not standing.course):
        course, status = least_bending(network, standing.course, budget.part(0.6))
        if course is None:
            return status
        standing.offer(course)
        memory.is_bending_least = status is Status.OPTIMAL
        memory.bending = min(memory.bending, course.shortfalls)
    bending = (
        min(memory.bending, standing.course.shortfalls if standing.course else BENDING) if memory.best_effort else KEPT
    )
    programme = Programme(Milp(budget), network, bending)
    target = standing.aim.over_whole(programme)
    # Without choices to take over, a start would only cost a second linear programme.
    is_of_use = standing.has_plan and network.has_lot_rules
    start = programme.choices_in(standing.course) if standing.course and is_of_use else {}
    if standing.has_plan:
        # The search then has no claim on the rest of the job's time.
        budget = dataclasses.replace(budget, job=dataclasses.replace(budget.job, deadline=budget.deadline))
    show = (lambda found: standing.show(_course(programme, found), found.bound)) if standing.on_plan else None
    attempt, course = solve_programme(programme, target, budget, start, is_shown=standing.is_shown, on_better=show)
    if course:
        standing.offer(course, wins_ties=True)
    if attempt.bound < math.inf:
        # Rounding the solver's values moves the plan's value a little, and is no shortcoming of the search.
        is_same_plan = course is not None and standing.value - attempt.value <= 1e-6 * target.size_at(standing.size)
        standing.raise_bound(attempt.bound + (max(0, standing.value - attempt.value) if is_same_plan else 0))
    return attempt.status
