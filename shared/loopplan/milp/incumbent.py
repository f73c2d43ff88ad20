"""Where a search stands: its best plan and its bound, and word of them to those who watch."""

import math
from collections.abc import Callable

from loopplan.milp.engine import Attempt
from loopplan.milp.matrix import Matrix
from loopplan.milp.polish import watertight
from loopplan.milp.program import Milp
from loopplan.solving.budget import Budget
from loopplan.solving.status import Status, relative_gap

# A solver that stops exactly at the gap may be just past it by our arithmetic.
_GAP_SLACK = 1.001
# A smaller share of the value is the same plan, added up in another order.
_LEAST_GAIN = 1e-11


class Incumbent:
    """`noise` is the difference in value that the solver cannot tell from none."""

    def __init__(
        self,
        milp: Milp,
        matrix: Matrix,
        budget: Budget,
        *,
        noise: float,
        cutoff: float,
        is_shown: bool,
        on_better: Callable[[Attempt], None] | None,
    ) -> None:
        self.milp, self.matrix, self.budget, self.noise = milp, matrix, budget, noise
        self.is_shown, self.on_better = is_shown, on_better
        # A plan at the cutoff itself is still wanted.
        self.cutoff = cutoff + noise
        self.plan = Attempt(Status.NO_SOLUTION)
        self.bound = -math.inf

    @property
    def has_plan(self) -> bool:
        return self.plan.values is not None

    @property
    def gap(self) -> float:
        return self.gap_between(self.plan.value, self.bound)

    @property
    def is_settled(self) -> bool:
        """The plan is proved good enough, or none can be below the cutoff."""
        return self.gap <= self.budget.gap * _GAP_SLACK or self.bound >= self.cutoff

    def gap_between(self, value: float, bound: float) -> float:
        return relative_gap(value, bound + self.noise)

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def consider(self, attempt: Attempt) -> None:
        """Keep a plan that is better, and still so once its leaks are mended."""
        if not self._is_better(attempt):
            return
        if self._is_better(plan := watertight(self.milp, self.matrix, attempt, self.budget.job)):
            self.plan = plan
            self.tell(Attempt(Status.FEASIBLE, plan.values, plan.value, self.bound))
            self.report(plan.value, self.bound)

    def _is_better(self, attempt: Attempt) -> bool:
        return attempt.values is not None and attempt.value < self.plan.value - _LEAST_GAIN * abs(attempt.value)

    def tell(self, attempt: Attempt) -> None:
        if self.on_better and attempt.values is not None:
            self.on_better(attempt)

    def note(self, step: str) -> None:
        if self.on_better and not self.budget.is_spent:
            self.budget.job.note(step)

    def report(self, value: float, bound: float) -> None:
        if value < math.inf:
            gap = self.gap_between(value, bound)
            rounded = float(f"{value:.12g}") if abs(value) > self.noise else 0
            shown = {"best_objective": rounded} if self.is_shown else {}
            self.budget.job.report(gap=round(gap, 6) if gap < math.inf else None, **shown)
