"""A problem whose plans have all been worked out already, so that choosing among them is exact."""

import copy
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from loopplan.solving.budget import Budget
from loopplan.solving.diagnosis import Diagnosis
from loopplan.solving.ledger import Ledger, Pricing
from loopplan.solving.plan import Plan
from loopplan.solving.problem import Problem
from loopplan.solving.solution import Solution
from loopplan.solving.status import Status

Column = NDArray[np.float64]
Mask = NDArray[np.bool_]
PRECISION = 1e-9
# Few shortlists are longer, so even a search that was stopped nearly always has the whole of its own.
_SURELY_SIFTED = 100


@dataclass(frozen=True)
class Candidate:
    """Picks one candidate's figure out of a column."""

    index: int

    def __call__(self, quantity: Any) -> float:
        return float(quantity[self.index] if np.ndim(quantity) else quantity)


@dataclass
class CandidateProblem(Problem):
    """The ledger's quantities are columns, with a value for each candidate.

    Ties go to the least `tie_break`, then to the earliest candidate. `is_complete` is false if time ran out before
    every candidate had been worked out.
    """

    ledger: Ledger
    tie_break: Column
    plan_of: Callable[[int], Plan]
    explain: Callable[[], Diagnosis]
    is_complete: bool = True
    admitted: Mask = field(init=False)

    def __post_init__(self) -> None:
        self.admitted = np.ones(len(self.tie_break), dtype=bool)

    def measure(self, objective: str, pricing: Pricing) -> Column:
        return priced(self.ledger, objective, pricing, count=len(self.admitted))

    def largest(self, measures: Sequence[Column], *, least: float = -math.inf) -> Column:
        return functools.reduce(np.maximum, measures, np.full(len(self.admitted), least))

    def fork(self) -> Self:
        return copy.copy(self)

    def hold(self, measure: Column, most: float) -> None:
        self.admitted = _within(self.admitted, measure, most)

    def minimise(
        self,
        target: Column,
        budget: Budget,
        *,
        start: Solution | None = None,
        cutoff: float = math.inf,
        is_shown: bool = False,
    ) -> Solution:
        budget.job.count_solve()
        if not self.admitted.any():
            return Solution(Status.INFEASIBLE, bound=math.inf) if self.is_complete else Solution(Status.NO_SOLUTION)
        best = self.admitted
        for measure in (target, self.tie_break):
            best = _within(best, measure, measure[best].min())
        chosen = Candidate(int(best.argmax()))
        if self.on_plan:
            self.on_plan(Solution(Status.FEASIBLE, chosen))
        if self.is_complete:
            return Solution(Status.OPTIMAL, chosen, gap=0, bound=chosen(target))
        return Solution(Status.FEASIBLE, chosen)

    def bound(self, target: Column, budget: Budget, *, is_rough: bool = False, cutoff: float = math.inf) -> float:
        return float(target[self.admitted].min(initial=math.inf)) if self.is_complete else -math.inf

    def resolution(self, size: float, coarsest: float) -> float:
        return PRECISION * abs(size)

    def read(self, solution: Solution) -> Plan:
        assert isinstance(solution.value, Candidate)
        return self.plan_of(solution.value.index)

    def diagnose(self, budget: Budget) -> Diagnosis:
        return self.explain()


def priced(ledger: Ledger, objective: str, pricing: Pricing, *, count: int) -> Column:
    """An objective for each of `count` candidates, even if nothing was booked."""
    column: Column = np.zeros(count) + ledger.total(objective, pricing)
    return column


def efficient(outcomes: NDArray[np.float64], noise: float, budget: Budget) -> tuple[list[int], bool]:
    """The candidates that no other beats, and whether there was time to sift them all.

    `outcomes` has a column for each candidate and a row for each way things may turn out; more is better.
    Of candidates that differ by no more than `noise` in every row, only the earliest is kept.
    """
    kept: list[int] = []
    left = np.arange(outcomes.shape[1])
    while left.size and (len(kept) < _SURELY_SIFTED or not budget.is_spent):
        # Nothing beats the largest sum, and it usually beats most of the others.
        champion = outcomes[:, [outcomes.sum(axis=0).argmax()]]
        kept.append(left[(np.abs(outcomes - champion) <= noise).all(axis=0).argmax()])
        survives = (outcomes > champion + noise).any(axis=0)
        left, outcomes = left[survives], outcomes[:, survives]
    return sorted(kept), not left.size


def _within(admitted: Mask, measure: Column, most: float) -> Mask:
    """Rounding is judged against all the candidates, so that what ties does not depend on what was held before."""
    within: Mask = admitted & (measure <= most + PRECISION * np.abs(measure).max(initial=0))
    return within
