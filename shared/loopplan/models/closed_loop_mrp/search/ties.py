"""Choosing among plans of equal cost.

Where no holding cost is given, any timing is as cheap as any other, and the solver would return whichever it met first.
A planner expects what classic MRP gives: customers served on time, and nothing made or bought early or in excess.
"""

import numpy as np

from loopplan.milp.program import Milp
from loopplan.models.closed_loop_mrp.formulation.programme import Programme
from loopplan.models.closed_loop_mrp.network.arrays import Mask, Vector
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import MATERIAL, PRODUCT, Network
from loopplan.models.closed_loop_mrp.network.parts import cut_part
from loopplan.models.closed_loop_mrp.network.totals import Totals
from loopplan.models.closed_loop_mrp.search.neighbourhoods import Pick
from loopplan.models.closed_loop_mrp.search.standing import Standing
from loopplan.models.closed_loop_mrp.search.whole import aside, solve_programme
from loopplan.solving.budget import Budget
from loopplan.solving.status import Status

# The caller's gap is about cost, which these solves do not minimise.
_GAP = 1e-4


class Ties:
    """`costs` are the request's prices, whatever the objective. `was_cut_short` tells of the latest plan."""

    def __init__(self, network: Network, costs: Totals) -> None:
        self.network, self.is_loose = network, _loose_processes(network, costs)
        self.preferences = _preferences(network, costs, self.is_loose)
        self.was_cut_short = False

    def break_everywhere(self, standing: Standing, budget: Budget) -> None:
        self.was_cut_short = False
        self.break_in(standing, Pick(np.flatnonzero(self.is_loose), 0, self.network.periods), budget)

    def break_in(self, standing: Standing, pick: Pick, budget: Budget) -> None:
        """Of the plans that differ from the best only in the loose processes of this part, take the preferred one."""
        processes, aim, reached = pick.processes[self.is_loose[pick.processes]], standing.aim, standing.value
        for number, preference in enumerate(self.preferences if len(processes) and standing.has_plan else ()):
            assert standing.course
            course, aim = standing.course, aim.then(reached, preference)
            if budget.is_spent:
                self.was_cut_short = True
                return
            part = cut_part(course, processes, pick.first, pick.end)
            if preference[part.columns] @ part.course.totals.flat() > 0:
                share = aside(budget.part(1 / (len(self.preferences) - number)), _GAP)
                programme = Programme(Milp(share), part.network, part.course.shortfalls)
                target = aim.over_part(programme, part, course)
                attempt, found = solve_programme(programme, target, share, programme.choices_in(part.course))
                self.was_cut_short |= attempt.status in (Status.FEASIBLE, Status.NO_SOLUTION)
                if found and attempt.value < preference @ course.totals.flat() * (1 - 1e-9):
                    with standing.lock:
                        standing.offer(
                            Course(self.network, part.put_into(standing.course.schedule, found.schedule)),
                            wins_ties=True,
                        )
            reached = float(preference @ standing.course.totals.flat())


def _loose_processes(network: Network, costs: Totals) -> Mask:
    """Those whose timing has no price, and all that must be able to move with them."""
    items, processes, queues, accounts = network.items, network.processes, network.queues, network.accounts
    is_loose = (costs.stock == 0) | (items.floor.any(axis=1) & ~items.is_floor_firm & (costs.missing == 0))
    is_loose &= (items.kind == PRODUCT) | (items.kind == MATERIAL)
    is_loose[queues.item[(costs.backlog == 0) & items.allowed[queues.item].any(axis=1)]] = True
    is_loose[accounts.item[costs.purchased + costs.started[accounts.order] == 0]] = True
    is_free = ~processes.is_lot & (costs.started == 0) & (processes.action != "remanufacture")
    is_loose[processes.item[is_free]] = True
    # The returns of a product move with it.
    of_loose_returns = (
        is_loose[processes.item[network.gives.arcs.source]] & ~processes.is_lot[network.gives.arcs.source]
    )
    is_loose[network.gives.arcs.target[of_loose_returns]] = True
    return np.isin(processes.item, network.inputs_of(np.flatnonzero(is_loose)))


def _preferences(network: Network, costs: Totals, is_loose: Mask) -> list[Vector]:
    """The least waiting that has no price, then the least haste. A return is used before a new unit is made."""
    waiting, haste = Totals.zeros(network), Totals.zeros(network)
    waiting.backlog[:] = network.queues.weight * (costs.backlog == 0)
    waiting.missing[:] = (costs.missing == 0) & ~network.items.is_floor_firm
    haste.early[:] = is_loose * np.where(np.isin(network.processes.action, ("repair", "remanufacture")), 0.5, 1)
    return [weights.flat() for weights in (waiting, haste) if weights.flat().any()]
