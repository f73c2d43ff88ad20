"""Parts that lessen a shortfall. Money only breaks their ties, so they can do without most setups, and be larger."""

import dataclasses
import math

import numpy as np

from loopplan.milp.linear import Linear, total, weighted
from loopplan.milp.program import Milp
from loopplan.milp.quick import beat
from loopplan.models.closed_loop_mrp.formulation.programme import Programme
from loopplan.models.closed_loop_mrp.network.arrays import Grid, summed
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import Network, Schedule
from loopplan.models.closed_loop_mrp.network.totals import Shortfalls, Totals
from loopplan.models.closed_loop_mrp.search.neighbourhoods import FAMILY, Pick, Pull
from loopplan.models.closed_loop_mrp.search.parts import InParts, Kind, Task
from loopplan.models.closed_loop_mrp.search.standing import Standing
from loopplan.models.closed_loop_mrp.search.ties import Ties
from loopplan.solving.budget import Budget

_FIRST_SIZE = 400
_PULLS = FAMILY, Pull(inputs=1, takers=1, mates=0), Pull(inputs=1, takers=0.5, mates=1)
# The least that is worth finding, as a share of a part's shortfall; and what its whole cost counts beside that.
_LEAST_GAIN, _MONEY = 2e-3, 2e-4
# How much each shortfall counts beside the one before it: enough that it does not grow needlessly.
_LATER = 0.03


class Mending(InParts):
    """Goes on until each shortfall has been tried `patience` times."""

    easy_seconds = 0.4

    def __init__(self, standing: Standing, ties: Ties, patience: float) -> None:
        super().__init__(standing, ties, patience)
        tiers = range(len(self.course.shortfalls))
        self.kinds = [Kind(pull, _FIRST_SIZE, focus=tier) for tier in tiers for pull in _PULLS]
        self.visits = [np.zeros_like(self.course.stock) for _ in tiers]

    def pick(self, kind: Kind) -> Pick | None:
        visits = self.visits[kind.focus]
        place = self.picker.draw(_lacking(self.course, kind.focus) * (visits < self.patience), visits)
        if place is None:
            return None
        pick = self.picker.behind(*place, kind.pull, kind.size)
        pick.note_in(visits)
        # Lessening one shortfall may have brought about one that matters less.
        for other in self.kinds:
            other.is_exhausted &= other.focus <= kind.focus
        return pick

    def beat(self, task: Task, budget: Budget) -> Schedule | None:
        part, own, tier = task.part, task.part.course.shortfalls, task.kind.focus
        programme = Programme(Milp(budget), _without_soft_setups(part.network), own.but(tier, math.inf))
        change, size = self.change_in_target(programme, task)
        change += _new_setups(
            programme, part.course, Totals.split(part.network, self.standing.aim.weights[0, part.columns])
        )
        target = _change_in_shortfalls(programme, own, tier) + _MONEY * change / size
        found = beat(programme.milp, target, -_LEAST_GAIN, budget)
        return found and programme.schedule(found)

    def figure(self, kind: Kind) -> float:
        return self.course.shortfalls[kind.focus]


def _lacking(course: Course, tier: int) -> Grid:
    """One kind of shortfall, by item and period."""
    network = course.network
    if tier == 0:
        return summed(course.unfirm, network.processes.item, len(network.items))
    return course.by_item(course.overdue) if tier == 1 else course.missing * network.items.is_floor_firm[:, None]


def _without_soft_setups(network: Network) -> Network:
    """A setup stays a choice only where its time counts against a hard capacity."""
    arcs, has_setup = network.sets_up.arcs, np.zeros(len(network.processes), bool)
    has_setup[arcs.source[network.resources.is_hard[arcs.target]]] = True
    return dataclasses.replace(network, processes=dataclasses.replace(network.processes, has_setup=has_setup))


def _new_setups(programme: Programme, course: Course, prices: Totals) -> Linear:
    """In place of the setups left out: a start where the plan has none pays as if its lot were a usual one."""
    usual, starts = np.maximum(course.totals.started / np.maximum(1, course.totals.lots), 1), programme.variables.starts
    price = (np.abs(prices.lots) / usual * ~programme.network.has_choice)[:, None] * (course.starts == 0)
    return weighted((price[process, period], starts[process][period]) for process, period in np.argwhere(price))


def _change_in_shortfalls(programme: Programme, own: Shortfalls, tier: int) -> Linear:
    """As a share of the one to be lessened."""
    measures = Shortfalls.measures(programme.network)
    return total(
        _LATER ** (later - tier) * (programme.measure(measures[later]) - own[later]) / (max(own[tier], own[later]) or 1)
        for later in range(tier, len(own))
    )
