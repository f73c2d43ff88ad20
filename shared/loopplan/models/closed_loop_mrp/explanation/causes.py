"""The cause of each backlog in a plan.

Many follow from the lead times alone. The others are found by trying: with costs set aside and no backlog allowed to
grow, what the solver can clear was left for its `cost`, what it clears only by stretching a limit is due to that limit,
and the rest to a lead time. Where that would take too long, they are inferred from what the plan has to spare.
"""

import dataclasses
from functools import cached_property

import numpy as np

from loopplan.figures import NOTHING
from loopplan.milp.linear import Linear, total
from loopplan.milp.program import Milp
from loopplan.models.closed_loop_mrp.explanation.limits import as_problem, stretch_limits
from loopplan.models.closed_loop_mrp.formulation.programme import Programme
from loopplan.models.closed_loop_mrp.network.arrays import Grid, Mask, folded, least_from_now_on, most_so_far
from loopplan.models.closed_loop_mrp.network.course import Course, beyond
from loopplan.models.closed_loop_mrp.network.needs import Needs
from loopplan.models.closed_loop_mrp.network.network import MATERIAL, Network
from loopplan.models.closed_loop_mrp.network.reach import Reach, reach_beyond, reach_of
from loopplan.models.closed_loop_mrp.network.totals import BENDING
from loopplan.models.closed_loop_mrp.search.effort import has_time, seconds_to_load
from loopplan.models.closed_loop_mrp.search.whole import aside
from loopplan.solving.budget import Budget
from loopplan.solving.solution import Solution
from loopplan.solving.status import Status

_CLEARED = 10 * NOTHING
# A stretch this close to the least one is taken to name the right limits.
_ROUGH_GAP = 0.1
_SIDE_GAP = 1e-4
# The test solves the whole network. Beyond this it takes many times the time and memory of the plan that it explains.
_MOST_SECONDS_TO_LOAD = 15


def can_test_causes(network: Network, budget: Budget) -> bool:
    seconds = seconds_to_load(network)
    return seconds <= _MOST_SECONDS_TO_LOAD and has_time(budget, seconds)


class Causes:
    """Grids by item and period. `lacking` is the cell of the item whose lead time is the cause, or else -1."""

    def __init__(self, course: Course, budget: Budget) -> None:
        self.course, self.network = course, course.network
        self.owed = course.by_item(course.backlog)
        self.open: Mask = self.owed > NOTHING
        self.cause, self.limited_by = np.full(self.owed.shape, None), np.full(self.owed.shape, None)
        self.lacking = np.full(self.owed.shape, -1)
        if self.open.any():
            self._settle_the_plain()
        if self.open.any() and can_test_causes(self.network, budget):
            self._try(aside(budget.part(at_most=4 + 2 * seconds_to_load(self.network)), _SIDE_GAP).part(solves=3))
        self.inferred = int(self.open.sum())
        if self.inferred:
            self._infer()

    @cached_property
    def _beyond_the_plan(self) -> Reach:
        return reach_beyond(self.course)

    def _settle(self, cells: Mask, cause: str | Grid, limited_by: Grid | None = None) -> None:
        cells = cells & self.open
        self.cause, self.limited_by = np.where(cells, cause, self.cause), np.where(cells, limited_by, self.limited_by)  # type: ignore[arg-type]
        self.open = self.open & ~cells

    def _blame_lead_times(self, cells: Mask, reach: Reach) -> None:
        items, lacking = self.network.items, reach.stock_hindrance.astype(int)
        self.lacking = np.where(cells & self.open, lacking, self.lacking)
        item = lacking // self.network.periods
        self._settle(
            cells, np.where(items.kind == MATERIAL, "material", "lead_time").astype(object)[item], items.id[item]
        )

    def _blame_limits(self, cells: Mask, nearest: Grid) -> None:
        network = self.network
        ids = np.concatenate([network.resources.id, network.items.id[network.accounts.item]])
        if len(ids):
            limit = nearest.astype(int) % len(ids)
            causes = np.where(np.arange(len(ids)) < len(network.resources), "capacity", "material").astype(object)
            self._settle(cells & (nearest >= 0), causes[limit], ids[limit])

    def _settle_the_plain(self) -> None:
        """A product that would be late even if it had everything to itself; and one for which nothing sets a limit."""
        network, needs = self.network, Needs(self.network, BENDING)
        firm = network.makes.of(network.processes.firm).cumsum(axis=1)
        spare = np.where(network.items.kind[:, None] == MATERIAL, np.inf, np.maximum(0, needs.most_without_lots + firm))
        alone = reach_of(network, spare)
        self._blame_lead_times(beyond(self.course.by_item(needs.wanted), alone.stock) > 0, alone)
        has_limit = np.vstack([np.isfinite(network.resources.most_load), np.isfinite(self._balance_limits)])
        self._settle(np.isinf(self._beyond_the_plan.stock) & (self._nearest(has_limit) < 0), "cost")

    @property
    def _balance_limits(self) -> Grid:
        return np.repeat(self.network.accounts.balance_limit[:, None], self.network.periods, axis=1)

    def _infer(self) -> None:
        """A lead time if the plan has too little to spare, else a limit that it reaches, else cost.

        Where lead times allow, new lots would do. So a limit on recovery is then not in the way.
        """
        course, network = self.course, self.network
        self._blame_lead_times(beyond(self.owed, self._beyond_the_plan.stock) > 0, self._beyond_the_plan)
        is_used_up = (course.balance >= 0.99 * self._balance_limits) & (course.stock[network.accounts.item] <= NOTHING)
        is_reached = np.vstack([course.load >= 0.99 * network.resources.most_load, is_used_up])
        self._blame_limits(self.open, self._nearest(is_reached, recovery_too=False))
        self._settle(self.open, "cost")

    def _try(self, budget: Budget) -> None:
        course, queues = self.course, self.network.queues
        network = dataclasses.replace(
            self.network, queues=dataclasses.replace(queues, most=course.backlog * (1 + 1e-9))
        )
        programme = Programme(Milp(budget, elastic=True), network, course.shortfalls)
        backlog, problem = programme.variables.backlog, as_problem(programme)

        def owed() -> Linear:
            return total(backlog[queue][period] for queue, period in np.argwhere(self.open[queues.item]).tolist())

        def is_still_owed(solution: Solution) -> Mask:
            return course.by_item(programme.schedule(solution.value).backlog) > _CLEARED

        start = Solution(Status.FEASIBLE, choices=programme.labelled(programme.choices_in(course)))
        within_limits = problem.minimise(owed(), budget, start=start)
        if not within_limits.has_plan:
            return
        self._settle(~is_still_owed(within_limits), "cost")
        if not self.open.any():
            return
        problem = problem.fork()
        stretches, stretch = stretch_limits(problem.milp)
        cleared = problem.minimise(owed(), budget, start=within_limits)
        if cleared.status is not Status.OPTIMAL:
            return
        least = problem.holding(cleared, [owed()]).improve(cleared, stretch, budget.roughly(0.01))
        if least.gap > _ROUGH_GAP:
            return
        self._blame_lead_times(is_still_owed(least), self._beyond_the_plan)
        ids = [("resource", id_) for id_ in network.resources.id] + [
            ("material", id_) for id_ in network.items.id[network.accounts.item]
        ]
        in_the_way, rows = np.zeros((len(ids), network.periods), bool), {key: row for row, key in enumerate(ids)}
        for each in (each for each in stretches if least.value(each.amount) > _CLEARED):
            in_the_way[rows[next(iter(each.keys.items()))], each.keys["period"] - 1] = True
        self._blame_limits(self.open, self._nearest(in_the_way, later_too=True))
        # A limit that the product does not use can still hold it up, through a third product that uses both.
        self._blame_limits(self.open, _recency(in_the_way, later_too=True).max(axis=0, initial=-1) + 0 * self.owed)
        self._settle(self.open, "cost")

    def _nearest(self, in_the_way: Mask, *, later_too: bool = False, recovery_too: bool = True) -> Grid:
        """Of the resources and accounts that each item or its inputs need, the last to be in the way."""
        network, processes, items = self.network, self.network.processes, len(self.network.items)
        recency, nearest = _recency(in_the_way, later_too=later_too), np.full(self.owed.shape, -1.0)
        nearest[network.accounts.item] = recency[len(network.resources) :]
        runs, sets_up, takes, gives = (
            flow.arcs.take(processes.is_lot[flow.arcs.source] | recovery_too)
            for flow in (network.runs, network.sets_up, network.takes, network.gives)
        )
        for arcs in (runs, sets_up):
            own = folded(np.maximum, recency[arcs.target], processes.item[arcs.source], items, -1)
            nearest = np.maximum(nearest, own)
        inputs = np.concatenate([takes.target, processes.item[gives.source]])
        takers = np.concatenate([processes.item[takes.source], gives.target])
        while (
            in_the_way.any() and ((inherited := folded(np.maximum, nearest[inputs], takers, items, -1)) > nearest).any()
        ):
            nearest = np.maximum(nearest, inherited)
        return nearest


def _recency(in_the_way: Mask, *, later_too: bool) -> Grid:
    """By limit and period: higher the more lately it was in the way, or else -1. The remainder gives the limit."""
    limits, periods = in_the_way.shape
    period = np.arange(periods, dtype=float)
    rank = most_so_far(np.where(in_the_way, periods + period, -1))
    if later_too:
        rank = np.maximum(rank, periods - 1 - least_from_now_on(np.where(in_the_way, period, periods)))
    return np.where(rank < 0, -1, rank * limits + np.arange(limits)[:, None])
