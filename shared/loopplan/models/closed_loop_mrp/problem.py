"""`closed_loop_mrp` as a problem. Its programme is only a frame of totals, and the rules come when needed."""

import dataclasses
import functools
import math
import time
from typing import Any

import numpy as np

from loopplan.core.outlook import Outlook
from loopplan.fuzzy.numbers import Fuzzy, planned
from loopplan.milp import diagnosis as frames
from loopplan.milp.linear import Linear
from loopplan.milp.problem import MilpProblem
from loopplan.milp.program import Milp
from loopplan.milp.values import PlanValues
from loopplan.models.closed_loop_mrp.construction.constructor import Constructor
from loopplan.models.closed_loop_mrp.data.schema import Data
from loopplan.models.closed_loop_mrp.explanation.causes import can_test_causes
from loopplan.models.closed_loop_mrp.explanation.diagnosis import diagnose
from loopplan.models.closed_loop_mrp.explanation.plan import Findings, read_plan
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import Schedule
from loopplan.models.closed_loop_mrp.network.reading import read_network
from loopplan.models.closed_loop_mrp.network.totals import Totals
from loopplan.models.closed_loop_mrp.search.aim import Aim, Verdict
from loopplan.models.closed_loop_mrp.search.search import Search
from loopplan.models.closed_loop_mrp.search.standing import Memory, Standing
from loopplan.models.closed_loop_mrp.search.ties import Ties
from loopplan.solving.budget import Budget
from loopplan.solving.diagnosis import Diagnosis
from loopplan.solving.ledger import Ledger, Pricing
from loopplan.solving.plan import Plan
from loopplan.solving.solution import Solution
from loopplan.solving.status import Status

# The share of a solve's time that is kept for testing the causes of shortages.
_FOR_CAUSES = 0.05
# Reading a plan back, auditing it and listing its rows takes about this many times as long as reading its network.
_FINISHING = 4


class _Values(PlanValues):
    """The frame's columns, with the plan behind its totals."""

    def __init__(self, frame: Milp, values: Any, schedule: Schedule, *, are_ties_open: bool) -> None:
        super().__init__(frame, values)
        self.schedule, self.are_ties_open = schedule, are_ties_open


class MrpProblem(MilpProblem):
    def __init__(self, frame: Milp, data: Data, outlook: Outlook) -> None:
        started = time.monotonic()
        self.data, (self.network, charges) = data, read_network(data, weighs_risk=outlook.weighs_risk)
        ledger, columns = Ledger(), Totals.columns(self.network)
        totals = [frame.quantity() for _ in range(sum(Totals.counts(self.network)))]
        for objective, part, price, total, row, factor in charges:
            ledger.book(objective, part, price, totals[getattr(columns, total)[row]] * factor)
        super().__init__(frame, ledger, read=NotImplemented)
        self.tempting = np.zeros(len(totals), bool)
        self.memory = Memory(Constructor(self.network), data.best_effort)
        self.costs = Totals.split(self.network, Aim(frame, self.measure("cost", planned), self.tempting).weights[0])
        self.ties = Ties(self.network, self.costs)
        self.finishing_seconds = _FINISHING * (time.monotonic() - started)

    def minimise(
        self,
        target: Linear,
        budget: Budget,
        *,
        start: Solution | None = None,
        cutoff: float = math.inf,
        is_shown: bool = False,
    ) -> Solution:
        budget = budget.next_solve()
        solution = self._minimise(self.milp, target, budget, start, is_shown=is_shown)
        budget.job.count_solve()
        return solution

    def _minimise(
        self, frame: Milp, target: Linear, budget: Budget, start: Solution | None = None, *, is_shown: bool = False
    ) -> Solution:
        may_wait = self.data.best_effort or self.network.items.allowed.any()
        tests_causes = may_wait and can_test_causes(self.network, budget.part(_FOR_CAUSES))
        budget = budget.part(
            1 - _FOR_CAUSES * tests_causes, at_most=max(0, self.milp.budget.seconds_left - self.finishing_seconds)
        )
        on_plan = functools.partial(self._tell, frame) if self.on_plan and frame is self.milp else None
        aim = Aim(frame, target, self.tempting)
        standing = Standing(aim, self.memory, budget.job, is_shown=is_shown, on_plan=on_plan)
        if start and isinstance(start.value, _Values):
            standing.offer(Course(self.network, start.value.schedule))
        status = Search(standing, self.ties, budget).run()
        if not status.has_plan:
            return Solution(status, bound=math.inf if status is Status.INFEASIBLE else -math.inf)
        assert standing.course and standing.verdict  # noqa: PT018
        solution = self.solution_of(standing.course, frame, standing.verdict.extras)
        return dataclasses.replace(solution, status=status, gap=standing.gap, bound=min(standing.bound, standing.value))

    def _tell(self, frame: Milp, course: Course, verdict: Verdict, gap: float) -> None:
        assert self.on_plan
        self.on_plan(dataclasses.replace(self.solution_of(course, frame, verdict.extras), gap=gap))

    def solution_of(self, course: Course, frame: Milp | None = None, extras: Any = ()) -> Solution:
        """A plan with nothing proved about it. `extras` are the values of the columns that a method has added."""
        columns = np.concatenate([course.totals.flat(), extras])
        return Solution(
            Status.FEASIBLE,
            _Values(frame or self.milp, columns, course.schedule, are_ties_open=self.ties.was_cut_short),
            shortfalls=tuple(map(float, course.shortfalls)),
        )

    def memo(self, solution: Solution) -> Any:
        """Each grid of the schedule: its shape, the cells that are not zero, and their values."""
        assert isinstance(solution.value, _Values)
        return [
            [grid.shape, np.flatnonzero(grid).tolist(), grid[grid != 0].tolist()] for grid in solution.value.schedule
        ]

    def recall(self, memo: Any) -> Solution:
        starts, backlog, batches = grids = [np.zeros(shape) for shape, _, _ in memo]
        for grid, (_, cells, values) in zip(grids, memo, strict=True):
            grid.flat[cells] = values
        return self.solution_of(Course(self.network, Schedule(starts, backlog, batches > 0)))

    def measure(self, objective: str, pricing: Pricing) -> Linear:
        if objective == "co2":
            self.memory.weighs_co2 = True
        return super().measure(objective, pricing)

    def adopt(self, solution: Solution) -> Solution:
        own, adopted = solution.value, super().adopt(solution).value
        assert isinstance(own, _Values) and isinstance(adopted, PlanValues)  # noqa: PT018
        values = _Values(self.milp, np.array(adopted.solved), own.schedule, are_ties_open=own.are_ties_open)
        return dataclasses.replace(solution, value=values)

    def forbid_padding(self, *, certain_too: bool = False) -> None:
        self.tempting = self.tempting.copy()
        for entries in self.ledger.entries.values():
            for entry in (entry for entry in entries if certain_too or isinstance(entry.price, Fuzzy)):
                self.tempting[list(entry.quantity.terms)] = True

    def read(self, solution: Solution) -> Plan:
        return self._read_within(solution, self.milp.budget.part(0.7))

    def read_in_haste(self, solution: Solution) -> Plan:
        return self._read_within(solution, self.milp.budget.part(0))

    def _read_within(self, solution: Solution, budget: Budget) -> Plan:
        assert isinstance(solution.value, _Values)
        course = Course(self.network, solution.value.schedule)
        is_bending_open = any(course.shortfalls) and not self.memory.is_bending_least
        findings = Findings(self.costs, self.memory.weighs_co2, solution.value.are_ties_open, is_bending_open)
        return read_plan(self.data, course, findings, budget)

    def diagnose(self, budget: Budget) -> Diagnosis:
        if self.milp.bendable:
            # They are the method's rules, so it is the method that cannot be satisfied.
            return frames.diagnose(self.milp, budget, self._minimise)
        return diagnose(self.network, self.costs, budget)
