"""Parts that lessen the target, and hold the shortfalls where they are."""

import numpy as np

from loopplan.milp.program import Milp
from loopplan.milp.quick import beat
from loopplan.models.closed_loop_mrp.formulation.programme import Programme
from loopplan.models.closed_loop_mrp.network.arrays import Grid, summed
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import RETURNS, Schedule
from loopplan.models.closed_loop_mrp.network.totals import Totals
from loopplan.models.closed_loop_mrp.search.neighbourhoods import FAMILY, MATES, SIBLINGS, Pick
from loopplan.models.closed_loop_mrp.search.parts import InParts, Kind, Task
from loopplan.models.closed_loop_mrp.search.standing import Standing
from loopplan.models.closed_loop_mrp.search.ties import Ties
from loopplan.solving.budget import Budget

_FIRST_SIZE, _EASY_SECONDS = 50, 0.1
# The least that is worth finding, as a share of a part's own cost.
_LEAST_GAIN = 1e-6
# What is at stake is worked out again after this many parts.
_FRESH_FOR = 20


class Improving(InParts):
    """Goes on until `patience` passes over the network's choices bring nothing that counts."""

    def __init__(self, standing: Standing, ties: Ties, patience: float) -> None:
        super().__init__(standing, ties, patience)
        self.kinds = [Kind(FAMILY, _FIRST_SIZE), Kind(SIBLINGS, _FIRST_SIZE), Kind(FAMILY, _FIRST_SIZE, focus=1)]
        if len(self.network.resources):
            self.kinds += [Kind(MATES, _FIRST_SIZE), Kind(MATES, _FIRST_SIZE, focus=1)]
        self.prices = Totals.split(self.network, standing.aim.concerns)
        self.stakes = _stakes(self.course, self.prices)
        self.visits, self.picks = np.zeros_like(self.stakes[0]), 0
        self.mark, self.fruitless = standing.value, 0.0

    @property
    def easy_seconds(self) -> float:
        """Small parts gain the most in a second. Once they stop gaining, larger ones are worth their time."""
        return _EASY_SECONDS * (1 + 3 * min(3, self.fruitless))

    def pick(self, kind: Kind) -> Pick | None:
        self.picks += 1
        self.fruitless += min(1, kind.size / (self.picker.size.sum() * len(self.picker.periods)))
        if self.standing.value < self.mark - self.standing.job.gap / 4 * abs(self.mark):
            self.mark, self.fruitless = self.standing.value, 0
        if self.picks % _FRESH_FOR == 0:
            self.stakes = _stakes(self.course, self.prices)
        place = self.picker.draw(self.stakes[kind.focus], self.visits) or self.picker.draw(self.stakes[0], self.visits)
        if place is None or self.fruitless > self.patience:
            return None
        pick = self.picker.around(*place, kind.pull, kind.size, self.stakes[0].sum(axis=1))
        pick.note_in(self.visits)
        return pick

    def beat(self, task: Task, budget: Budget) -> Schedule | None:
        programme = Programme(Milp(budget), task.part.network, task.part.course.shortfalls)
        change, size = self.change_in_target(programme, task)
        found = beat(programme.milp, change / size, -_LEAST_GAIN, budget)
        return found and programme.schedule(found)

    def figure(self, kind: Kind) -> float:
        return self.standing.value


def _stakes(course: Course, prices: Totals) -> tuple[Grid, Grid]:
    """By item and period, what a better plan could save: in all, and in waiting and overtime alone."""
    network, processes, items = course.network, course.network.processes, len(course.network.items)
    overtime = prices.overtime[:, None] * course.overtime / np.maximum(course.run_time, 1e-9)
    troubles = summed(network.runs.worth(overtime) * course.starts, processes.item, items)
    troubles += course.by_item(prices.backlog[:, None] * course.backlog) + prices.missing[:, None] * course.missing
    setups = summed(prices.lots[:, None] * course.lots, processes.item, items)
    routine = setups.sum(axis=1) + prices.stock * course.totals.stock
    # Where there are several ways to get or to use an item, a little of its own cost is at stake too.
    has_rivals = (np.bincount(processes.item, minlength=items) > 1) | (network.items.kind == RETURNS)
    routine += 0.05 * has_rivals * np.bincount(processes.item, prices.started * course.totals.started, items)
    return troubles + setups + routine[:, None] / network.periods, troubles
