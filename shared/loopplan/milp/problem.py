"""A problem whose plans are the solutions of a MILP."""

import copy
import dataclasses
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Self

import numpy as np

from loopplan.fuzzy.numbers import Fuzzy
from loopplan.milp.diagnosis import diagnose
from loopplan.milp.engine import Attempt, run
from loopplan.milp.linear import ZERO, Linear, total, weighted
from loopplan.milp.matrix import Matrix
from loopplan.milp.program import Milp
from loopplan.milp.relaxation import Relaxation
from loopplan.milp.search import Search
from loopplan.milp.values import PlanValues
from loopplan.solving.budget import Budget
from loopplan.solving.diagnosis import Diagnosis
from loopplan.solving.ledger import Ledger, Pricing
from loopplan.solving.plan import Plan
from loopplan.solving.problem import Problem, Reader
from loopplan.solving.solution import Solution
from loopplan.solving.status import relative_gap

# The share of a solve's time that is kept for breaking ties. With the choices made, that is a far easier problem.
_FOR_TIES = 0.05


class MilpProblem(Problem):
    """`read` builds the plan from a function that gives the value of any expression.

    Ties between plans that make the same choices go to the least `tie_break`. A cost that the request leaves out is
    zero, and the solver would as soon scrap good stock as keep it.
    """

    def __init__(self, milp: Milp, ledger: Ledger, read: Reader, tie_break: Linear = ZERO) -> None:
        self.milp, self.ledger, self._read, self.tie_break = milp, ledger, read, tie_break
        # Forks add columns of their own after these, so only these mean the same in all of them.
        self._own_columns = len(milp.lower)

    def measure(self, objective: str, pricing: Pricing) -> Linear:
        return weighted(self.ledger.priced(objective, pricing))

    def largest(self, measures: Sequence[Linear], *, least: float = -math.inf) -> Linear:
        return self.milp.largest(measures, least=least)

    def fork(self) -> Self:
        twin = copy.copy(self)
        twin.milp = self.milp.copy()
        return twin

    def hold(self, measure: Linear, most: float) -> None:
        self.milp.hold(measure, most, give=1e-7 * measure.size_at(most))

    def minimise(
        self,
        target: Linear,
        budget: Budget,
        *,
        start: Solution | None = None,
        cutoff: float = math.inf,
        is_shown: bool = False,
    ) -> Solution:
        known = self._columns_of(start) if start and start.has_plan else {}
        has_ties, share = bool(self.tie_break.terms), budget.next_solve()
        search = share.part(1 - _FOR_TIES) if has_ties else share
        found = minimise(self.milp, target, search, known, cutoff, is_shown, self.on_plan)
        return self._break_ties(found, target, budget) if has_ties and found.has_plan else found

    def _break_ties(self, found: Solution, target: Linear, budget: Budget) -> Solution:
        """The status, gap and bound stay those of the target, and the job hears nothing of this solve."""
        equals = self.with_choices_of(found).holding(found, [target])
        unreported = dataclasses.replace(budget.job, on_progress=None)
        preferred = minimise(equals.milp, self.tie_break, Budget(unreported, budget.deadline))
        return dataclasses.replace(found, value=preferred.value) if preferred.has_plan else found

    def _columns_of(self, start: Solution) -> dict[int, float]:
        """All whole columns of one of this problem's own plans, or the choices that another has in common with it."""
        if isinstance(start.value, PlanValues) and start.value.milp.origin is self.milp.origin:
            columns = start.value.columns[: self._own_columns]
            return {column: round(value) for column, value in enumerate(columns) if self.milp.is_whole[column]}
        return {column: start.choices[label] for column, label in self.milp.labels.items() if label in start.choices}

    def bound(self, target: Linear, budget: Budget, *, is_rough: bool = False, cutoff: float = math.inf) -> float:
        matrix = Matrix.of(self.milp, target).loosened(self.milp.give)
        if is_rough:
            return run(matrix.without(self.milp.hints.strengthening).relaxed, budget).bound
        relaxation = Relaxation(matrix, budget)
        relaxation.tighten(self.milp, budget, cutoff)
        return relaxation.solved.bound

    def resolution(self, size: float, coarsest: float) -> float:
        prices = (abs(entry.price) for entries in self.ledger.entries.values() for entry in entries if entry.price)
        return coarsest * max(abs(size), min(prices, default=1))

    def read(self, solution: Solution) -> Plan:
        return self._read(solution.value)

    def diagnose(self, budget: Budget) -> Diagnosis:
        return diagnose(self.milp, budget, minimise)

    def forbid_padding(self, *, certain_too: bool = False) -> None:
        entries = itertools.chain.from_iterable(self.ledger.entries.values())
        tempting = (entry.quantity for entry in entries if certain_too or isinstance(entry.price, Fuzzy))
        for column in sorted(total(tempting).terms):
            self.milp.forbid_padding(column)

    def adopt(self, solution: Solution) -> Solution:
        assert isinstance(solution.value, PlanValues)
        values = np.zeros(len(self.milp.lower))
        values[: self._own_columns] = solution.value.solved[: self._own_columns]
        return dataclasses.replace(solution, value=PlanValues(self.milp, values))

    def with_choices_of(self, solution: Solution) -> Self:
        """A fork in which every labelled choice is made as in that plan."""
        fork = self.fork()
        for column, label in self.milp.labels.items():
            fork.milp.lower[column] = fork.milp.upper[column] = solution.choices.get(label, 0)
        return fork


def minimise(
    milp: Milp,
    target: Linear,
    budget: Budget,
    start: Mapping[int, float] | None = None,
    cutoff: float = math.inf,
    is_shown: bool = False,
    on_plan: Callable[[Solution], None] | None = None,
) -> Solution:
    on_better = (lambda attempt: on_plan(_solution(milp, attempt))) if on_plan else None
    attempt = Search(milp, target, budget, cutoff=cutoff, is_shown=is_shown, on_better=on_better).run(start or {})
    budget.job.count_solve()
    return _solution(milp, attempt)


def _solution(milp: Milp, attempt: Attempt) -> Solution:
    if attempt.values is None:
        return Solution(attempt.status, bound=attempt.bound)
    values = PlanValues(milp, attempt.values)
    choices = {label: round(values.columns[column]) for column, label in milp.labels.items()}
    return Solution(attempt.status, values, relative_gap(attempt.value, attempt.bound), attempt.bound, choices)
