"""One minimisation: construct, bound, improve in parts, and prove where that can be done."""

import math

import numpy as np

from loopplan.milp.program import Milp
from loopplan.models.closed_loop_mrp.bounding.ascent import bounds
from loopplan.models.closed_loop_mrp.bounding.infeasibility import cannot_be_kept
from loopplan.models.closed_loop_mrp.construction.constructor import Constructor
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import Network
from loopplan.models.closed_loop_mrp.network.totals import Totals
from loopplan.models.closed_loop_mrp.search.aim import Aim, linear
from loopplan.models.closed_loop_mrp.search.constructing import construct
from loopplan.models.closed_loop_mrp.search.effort import choices_in, has_time, seconds_to_relax
from loopplan.models.closed_loop_mrp.search.parts import Parts
from loopplan.models.closed_loop_mrp.search.standing import Memory, Standing
from loopplan.models.closed_loop_mrp.search.ties import Ties
from loopplan.models.closed_loop_mrp.search.whole import least_bending, solve_whole
from loopplan.solving.budget import Budget
from loopplan.solving.status import Status

# Up to this many choices the whole MILP is solved at once. Up to the second figure it gets most of the time.
_FEW_CHOICES, _SOME_CHOICES = 150, 700
# A relaxation over more items times periods squared would take seconds a step, and gigabytes.
_MOST_TO_RELAX = 2e9
# The bound has stalled when this many steps close less than a fiftieth of the gap.
_STEPS_TO_STALL = 25
_FOR_TIES = 0.08


class Search:
    def __init__(self, standing: Standing, ties: Ties, budget: Budget) -> None:
        self.standing, self.ties, self.budget = standing, ties, budget
        self.network = standing.memory.constructor.network
        self.is_small = choices_in(self.network) <= _FEW_CHOICES and self._has_time_for_whole(budget)

    def run(self) -> Status:
        standing, memory = self.standing, self.standing.memory
        breaks_ties = self.ties.is_loose.any() and self._has_time_for_whole(self.budget)
        budget = self.budget.part(1 - _FOR_TIES * breaks_ties)
        self._recall()
        construct(standing, budget.part(0.1 if self.is_small else 0.5), patience=0 if self.is_small else 3)
        if not (standing.has_plan or memory.best_effort) and cannot_be_kept(self.network):
            return Status.INFEASIBLE
        if not self.is_small:
            self._work_in_parts(budget)
        status = Status.NO_SOLUTION
        if not standing.is_proved and not budget.is_spent and self._has_time_for_whole(budget if standing.has_plan else budget.whole):
            status = solve_whole(standing, budget)
        if status is Status.UNBOUNDED or not standing.has_plan:
            return Status.NO_SOLUTION if status.has_plan else status
        if standing.bound == -math.inf:
            self._bound(budget)
        if breaks_ties:
            self.ties.was_cut_short = False
            self.ties.break_in(standing, self.ties.everywhere, self.budget.part(at_most=4 + 2 * seconds_to_relax(self.network)))
        assert standing.course
        memory.schedules.append(standing.course.schedule)
        memory.bending = min(memory.bending, standing.course.shortfalls)
        return Status.OPTIMAL if standing.is_proved else Status.FEASIBLE

    def _has_time_for_whole(self, budget: Budget) -> bool:
        return has_time(budget, seconds_to_relax(self.network))

    def _recall(self) -> None:
        """The plans and the bound that earlier solves of this problem found."""
        standing, prices = self.standing, self.standing.aim.weights[0]
        for schedule in reversed(standing.memory.schedules):
            standing.offer(Course(self.network, schedule))
        if standing.aim.is_plain:
            floor = standing.memory.bounds.get(prices.tobytes(), 0 if prices.min() >= 0 else -math.inf)
            standing.raise_bound(standing.aim.constant + floor)

    def _work_in_parts(self, budget: Budget) -> None:
        standing, parts = self.standing, Parts(self.standing, self.ties)
        has_whole_next = self._has_time_for_whole(budget.part(0.5))
        if standing.bends and not standing.memory.is_bending_least:
            parts.mend(budget.part(0.5 if standing.memory.best_effort or has_whole_next else 1), patience=2 if has_whole_next else 4)
        if not standing.has_plan:
            return
        self._bound(budget.part(0.2))
        if has_whole_next and choices_in(self.network) <= _SOME_CHOICES:
            parts.improve(budget.part(0.25), patience=1)
        else:
            parts.improve(budget, patience=4 if has_whole_next else math.inf)

    def _bound(self, budget: Budget) -> None:
        """At least one step, so that every plan has a gap."""
        standing, network, weights = self.standing, self.network, self.standing.aim.weights[0]
        prices = Totals.split(network, weights)
        can_relax = min(each.min(initial=0) for each in prices[1:]) >= 0 and len(network.processes) * network.periods**2 < _MOST_TO_RELAX
        if standing.is_proved or not (standing.aim.is_plain and can_relax) or weights.tobytes() in standing.memory.bounds:
            return
        assert standing.course
        history = [-math.inf]
        for bound in bounds(standing.course, prices):
            history.append(max(bound, history[-1]))
            standing.raise_bound(standing.aim.constant + bound)
            has_stalled = history[-1] - history[-_STEPS_TO_STALL:][0] < (standing.value - standing.bound) / 50
            if has_stalled or standing.is_proved or budget.is_spent:
                break
        standing.memory.bounds[weights.tobytes()] = history[-1]


def best_effort(network: Network, costs: Totals, budget: Budget) -> tuple[Course | None, bool]:
    """The plan that bends the rules least, whatever it costs, and whether that is proved."""
    frame = Milp(budget)
    tempting = np.array([frame.quantity() is None for _ in costs.flat()])
    standing = Standing(Aim(frame, linear(costs.flat()), tempting), Memory(Constructor(network), best_effort=True), budget.job)
    construct(standing, budget.part(0.3), patience=0)
    if has_time(budget.part(0.5), seconds_to_relax(network)):
        course, status = least_bending(network, standing.course, budget)
        return course, status is Status.OPTIMAL
    if standing.course:
        Parts(standing, Ties(network, costs)).mend(budget, patience=2)
    return standing.course, False
