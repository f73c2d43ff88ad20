"""One minimisation: a first plan, its improvement, and the proof."""

import math
import time
from collections.abc import Mapping

import numpy as np

from loopplan.figures import NOTHING
from loopplan.milp.budget import Budget, Job
from loopplan.milp.engine import Attempt, run
from loopplan.milp.linear import Linear
from loopplan.milp.matrix import Matrix, Vector
from loopplan.milp.model import Milp
from loopplan.milp.solution import evaluator
from loopplan.milp.status import Status, relative_gap

# CBC's preprocessing has been seen to prove a wrong optimum, so nothing that is reported as a bound relies on it.
PROOF = {"preprocess": "off"}


class Search:
    def __init__(self, milp: Milp, target: Linear, budget: Budget, *, cutoff: float, is_shown: bool) -> None:
        self.milp, self.budget, self.cutoff, self.is_shown = milp, budget, cutoff, is_shown
        self.exact = Matrix.of(milp, target)
        self.matrix = self.exact.loosened(milp.give)
        self.best = Attempt(Status.NO_SOLUTION)
        self.bound = -math.inf

    def run(self, start: Mapping[int, float]) -> Attempt:
        if not self.matrix.is_whole.any():
            return self._linear(self.exact, self.matrix, self.budget.whole)
        if start:
            self.complete(start)
        if self.milp.first_guesses and (relaxed := run(self.matrix.relaxed, self.budget)).values is not None:
            value_of = evaluator(relaxed.values)
            self.complete({c: v for guess in self.milp.first_guesses for c, v in guess(value_of).items()})
        budget = self.budget
        proof = run(
            self.matrix,
            budget if self.best.values is not None else budget.whole,
            start=self.best.values,
            cutoff=self.cutoff,
            parameters=PROOF | self.milp.parameters,
            watch=lambda value, bound: self._watch(value, bound) or (value < math.inf and budget.is_spent),
        )
        if proof.value < self.best.value:
            self.best = proof
        if self.best.values is None:
            return proof
        if proof.status is not Status.INFEASIBLE or self.best.value >= self.cutoff:
            self.bound = max(self.bound, proof.bound)
        return self._polished(self.best.values)

    def complete(self, choices: Mapping[int, float]) -> None:
        fixed = self.matrix.fixed(np.fromiter(choices, np.intp), np.fromiter(choices.values(), float))
        attempt = run(fixed, self.budget.part(0.3))
        if attempt.value < self.best.value:
            self.best = attempt

    def _watch(self, value: float, bound: float) -> bool:
        value = min(value, self.best.value)
        if value < math.inf:
            gap = relative_gap(value, max(bound, self.bound))
            self.budget.job.report(gap=gap if gap < math.inf else None)
            if self.is_shown:
                self.budget.job.report(best_objective=value)
        return False

    @staticmethod
    def _linear(exact: Matrix, loosened: Matrix, budget: Budget) -> Attempt:
        """Hold earlier values exactly if that can be done, since any give shows up as noise in the plan."""
        attempt = run(exact, budget)
        has_give = not np.array_equal(exact.rows.ceiling, loosened.rows.ceiling)
        return run(loosened, budget) if attempt.values is None and has_give else attempt

    def _polished(self, values: Vector) -> Attempt:
        """Solve the quantities again with the choices exactly whole, so that none leaks through a setup of 1e-8."""
        job, whole = self.budget.job, self.matrix.is_whole
        deadline = time.monotonic() + 5
        grace = Budget(Job(deadline, backend=job.backend), deadline)
        rounded = np.round(values)
        attempt = self._linear(self.exact.fixed(whole, rounded[whole]), self.matrix.fixed(whole, rounded[whole]), grace)
        if attempt.values is None:
            value_of = evaluator(values)
            for column, setup in self.milp.setups.items():
                rounded[column] = max(rounded[column], value_of(setup.quantity) > NOTHING)
            attempt = run(self.matrix.fixed(whole, rounded[whole]), grace)
        if attempt.values is None:
            attempt = self.best
        # What the exact holds cost is no shortcoming of the search.
        is_same = attempt.value <= self.best.value + 1e-5 * max(1, abs(self.best.value))
        gap = relative_gap(min(attempt.value, self.best.value) if is_same else attempt.value, self.bound)
        status = Status.OPTIMAL if gap <= job.gap * 1.001 + 1e-9 else Status.FEASIBLE
        bound = attempt.value if gap == 0 else min(attempt.value, self.bound)
        return Attempt(status, attempt.values, attempt.value, bound)
