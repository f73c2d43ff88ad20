"""One minimisation: construct, bound, improve in parts, and prove where that can be done."""

import math

from loopplan.milp.program import Milp
from loopplan.models.closed_loop_mrp.bounding.ascent import bounds
from loopplan.models.closed_loop_mrp.bounding.infeasibility import cannot_be_kept
from loopplan.models.closed_loop_mrp.construction.constructor import Constructor
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import Network
from loopplan.models.closed_loop_mrp.network.totals import Totals
from loopplan.models.closed_loop_mrp.search.adapting import close_to
from loopplan.models.closed_loop_mrp.search.aim import Aim
from loopplan.models.closed_loop_mrp.search.constructing import construct
from loopplan.models.closed_loop_mrp.search.effort import has_time, seconds_to_relax, setups_in
from loopplan.models.closed_loop_mrp.search.improving import Improving
from loopplan.models.closed_loop_mrp.search.mending import Mending
from loopplan.models.closed_loop_mrp.search.standing import Memory, Standing
from loopplan.models.closed_loop_mrp.search.ties import Ties
from loopplan.models.closed_loop_mrp.search.whole import least_bending, solve_whole
from loopplan.solving.budget import Budget
from loopplan.solving.status import Status

# With more setups than this, parts gain faster than the whole MILP does, however long the time limit.
_MOST_SETUPS_FOR_WHOLE = 1200
# With more than this, and lots in multiples, the whole MILP is slow to find good plans. So parts go first, briefly.
_FEW_SETUPS = 40
# A network whose relaxation takes fewer seconds than this is small: the whole MILP gets all the time.
_SMALL = 4
# A Lagrangian relaxation over more processes times periods squared would take seconds a step.
_MOST_TO_RELAX = 2e9
# The bound has stalled when this many steps close less than half a percent of the gap.
_STEPS_TO_STALL = 25
_FOR_TIES = 0.08


class Search:
    def __init__(self, standing: Standing, ties: Ties, budget: Budget) -> None:
        self.standing, self.ties, self.budget = standing, ties, budget
        self.memory, self.network = standing.memory, standing.memory.network
        self.effort = seconds_to_relax(self.network)
        # What the whole MILP has found out, if there is no plan.
        self.status = Status.NO_SOLUTION

    def run(self) -> Status:
        breaks_ties = self.ties.is_loose.any() and has_time(self.budget, self.effort)
        budget = self.budget.part(1 - _FOR_TIES * breaks_ties)
        is_whole_first = setups_in(self.network) <= _MOST_SETUPS_FOR_WHOLE and has_time(budget, self.effort)
        self._recall()
        if not (self.standing.has_plan or self.memory.best_effort) and cannot_be_kept(self.network):
            return Status.INFEASIBLE
        if not is_whole_first and self._stay_close():
            return self._conclude()
        self.standing.note("Constructing plans")
        construct(self.standing, budget.part(0.05 if is_whole_first else 0.5), patience=0 if is_whole_first else 4)
        if is_whole_first:
            self._start_with_the_whole(budget)
        self._mend(budget)
        self._bound(budget.part(0.2))
        # Once the parts stall, the time is better spent on the whole, if that can be solved at all.
        self._improve(budget, patience=3 if has_time(budget.part(0.5), self.effort) else math.inf)
        if has_time(budget if self.standing.has_plan else budget.whole, self.effort):
            self._solve_whole(budget)
        if self.status is Status.UNBOUNDED or not self.standing.has_plan:
            return self.status
        if breaks_ties:
            self.standing.note("Choosing among equally cheap plans")
            self.ties.break_everywhere(self.standing, self.budget.part(at_most=4 + 2 * self.effort))
        return self._conclude()

    @property
    def _is_settled(self) -> bool:
        return self.standing.is_proved or self.status is not Status.NO_SOLUTION

    def _recall(self) -> None:
        """The plans and the bound that earlier solves of this problem found."""
        standing, aim = self.standing, self.standing.aim
        for schedule in reversed(self.memory.schedules):
            standing.offer(Course(self.network, schedule))
        if aim.is_plain:
            standing.raise_bound(aim.constant + self.memory.bounds.get(aim.weights[0].tobytes(), -math.inf))

    def _stay_close(self) -> bool:
        """Plan anew only around a planner's changes. A fresh search would bury them in differences of its own.

        False if there are no changes, or if this gives no plan.
        """
        standing, earlier = self.standing, self.budget.job.earlier
        if earlier is None:
            return False
        standing.note("Adapting the earlier plan to the changes")
        with close_to(earlier, standing, self.budget.part(0.3)):
            if standing.course and standing.zone.any():
                self._mend(self.budget.part(0.5))
                self._improve(self.budget.part(0.4), patience=2)
        self._bound(self.budget.part(0.2))
        return standing.has_plan

    def _start_with_the_whole(self, budget: Budget) -> None:
        """A large network with lot rules may defeat it, so some time is then kept for parts."""
        if setups_in(self.network) > _FEW_SETUPS and self.network.processes.step.any():
            self._improve(budget.part(0.15), patience=1)
        self._solve_whole(budget.part(0.65 if self.effort > _SMALL and self.network.has_lot_rules else 1))

    def _solve_whole(self, budget: Budget) -> None:
        if not self._is_settled:
            self.standing.note("Solving the whole network")
            status = solve_whole(self.standing, budget)
            if status is Status.UNBOUNDED or (status is Status.INFEASIBLE and not self.standing.has_plan):
                self.status = status

    def _mend(self, budget: Budget) -> None:
        """Without `best_effort` there is no plan until this succeeds, so it may take all time of no other use."""
        if (
            self.standing.bends
            and self.standing.value < math.inf
            and not (self._is_settled or self.memory.is_bending_least)
        ):
            self.standing.note("Lessening the shortfalls")
            has_sequel = self.memory.best_effort or has_time(budget.part(0.5), self.effort)
            mending = Mending(self.standing, self.ties, patience=3 if has_sequel else 30)
            mending.run(budget.part(0.5) if has_sequel else budget.whole)

    def _bound(self, budget: Budget) -> None:
        """At least one step, so that a plan has a gap however short the time."""
        standing, network, weights = self.standing, self.network, self.standing.aim.weights[0]
        prices = Totals.split(network, weights)
        is_priced_plainly = standing.aim.is_plain and min(each.min(initial=0) for each in prices[1:]) >= 0
        is_priced_plainly &= prices.started[network.lot_processes].min() >= 0
        is_new = (
            weights.tobytes() not in self.memory.bounds and len(network.processes) * network.periods**2 < _MOST_TO_RELAX
        )
        if self._is_settled or not (standing.has_plan and standing.course and is_priced_plainly and is_new):
            return
        standing.note("Raising the Lagrangian bound")
        history = [-math.inf]
        for bound in bounds(standing.course, prices):
            history.append(max(bound, history[-1]))
            standing.raise_bound(standing.aim.constant + bound)
            gained = history[-1] - history[-_STEPS_TO_STALL:][0]
            if (
                gained < (standing.value - standing.aim.constant - history[-1]) / 200
                or standing.is_proved
                or budget.is_spent
            ):
                break
        self.memory.bounds[weights.tobytes()] = history[-1]

    def _improve(self, budget: Budget, patience: float) -> None:
        if self.standing.has_plan and not (self._is_settled or budget.is_spent):
            self.standing.note("Improving the plan in parts")
            Improving(self.standing, self.ties, patience).run(budget)

    def _conclude(self) -> Status:
        assert self.standing.course
        self.memory.schedules.append(self.standing.course.schedule)
        self.memory.bending = min(self.memory.bending, self.standing.course.shortfalls)
        return Status.OPTIMAL if self.standing.is_proved else Status.FEASIBLE


def best_effort(network: Network, costs: Totals, budget: Budget) -> tuple[Course | None, bool]:
    """The plan that bends the rules least, whatever it costs, and whether that is proved."""
    aim = Aim.at(costs.flat(), Milp(budget))
    standing = Standing(aim, Memory(Constructor(network), best_effort=True), budget.job)
    construct(standing, budget.part(0.2), patience=0)
    if has_time(budget, seconds_to_relax(network)):
        course, status = least_bending(network, standing.course, budget)
        return course, status is Status.OPTIMAL
    if standing.course:
        Mending(standing, Ties(network, costs), patience=2).run(budget)
    return standing.course, False
