"""Fix-and-optimise: improving a plan by solving many small parts of its problem."""

import functools
import math
import time
from collections.abc import Iterator, Mapping

import numpy as np

from loopplan.milp.engine import QUICK, Attempt, run
from loopplan.milp.matrix import Indices, Matrix, Rows, Vector
from loopplan.milp.neighbourhoods import Neighbourhoods
from loopplan.milp.program import Milp
from loopplan.milp.scaling import noise
from loopplan.solving.budget import Budget

# How far a whole quantity may move from its fractional value when a plan is rounded.
_ROUNDING_ROOM = 12


class Subproblems:
    """Solves a problem with most of its choices held. None of these solves gives a bound."""

    def __init__(self, milp: Milp, matrix: Matrix) -> None:
        self.milp, self.matrix = milp, matrix
        labelled = np.fromiter(milp.labels, np.intp)
        self.choices = labelled[matrix.lower[labelled] < matrix.upper[labelled]]
        self.cuts = Rows.of([])
        self.noise = noise(matrix)

    @functools.cached_property
    def neighbourhoods(self) -> Neighbourhoods:
        return Neighbourhoods(self.milp, self.matrix.rows, self.choices)

    def complete(self, choices: Mapping[int, float], budget: Budget) -> Attempt:
        """The best plan that makes these choices."""
        columns, values = np.fromiter(choices, np.intp), np.fromiter(choices.values(), float)
        return self.solve(self.matrix.fixed(columns, values), budget)

    def descend(self, plan: Attempt, budget: Budget, patience: float) -> Iterator[Attempt]:
        """Ever better plans, until `patience` passes over the choices bring nothing that counts."""
        easy = min(1, max(0.15, budget.seconds_left / 60))
        fruitless = 0
        while fruitless <= patience * len(self.choices) and not budget.is_spent:
            if (kind := self.neighbourhoods.choose()) is None:
                return
            started, freed = time.monotonic(), kind.pick(round(kind.size))
            found = self._beat(plan, freed, budget.part(at_most=3 * easy))
            gain = max(0, plan.value - found.value)
            kind.learn(gain, time.monotonic() - started, easy)
            fruitless = 0 if gain > budget.gap * abs(plan.value) else fruitless + max(1, len(freed))
            if gain:
                yield (plan := found)

    def cross(self, plan: Attempt, other: Attempt, budget: Budget) -> Attempt:
        """The best of two plans' choices, where they differ."""
        assert plan.values is not None and other.values is not None  # noqa: PT018
        differing = self.choices[np.abs(plan.values - other.values)[self.choices] > 0.5]
        return self._beat(plan, differing, budget) if len(differing) else plan

    def _beat(self, plan: Attempt, freed: Indices, budget: Budget) -> Attempt:
        assert plan.values is not None
        return self.solve(
            self._around(plan.values, freed), budget, plan.value - max(1e-7 * abs(plan.value), self.noise)
        )

    def _around(self, values: Vector, freed: Indices) -> Matrix:
        """The other choices stay as they are, and only cuts on a freed choice still help."""
        held = ~self.neighbourhoods.surroundings.of(freed)
        held[self.choices], held[freed] = True, False
        helps = self.cuts.sums(np.isin(self.cuts.column, freed).astype(float)) > 0
        values = np.where(self.matrix.is_whole, np.round(values), values)
        return self.matrix.with_rows(self.matrix.rows + self.cuts.only(helps)).fixed(held, values[held])

    def solve(self, matrix: Matrix, budget: Budget, cutoff: float = math.inf) -> Attempt:
        """Solve with fractional lots first, then look for whole ones close by: branching on both at once is slow."""
        gap, parameters = budget.job.gap / 10, QUICK if cutoff < math.inf else None
        if not matrix.whole_lots.any():
            return run(matrix, budget, gap=gap, cutoff=cutoff, parameters=parameters)
        rough = run(matrix.relaxing(matrix.whole_lots), budget.part(0.5), gap=gap, cutoff=cutoff, parameters=parameters)
        return self.with_whole_lots(matrix, rough, budget, cutoff)

    def with_whole_lots(self, matrix: Matrix, rough: Attempt, budget: Budget, cutoff: float = math.inf) -> Attempt:
        """A plan with the same choices as one with fractional lots, and whole lots close to those."""
        if rough.values is None:
            return rough
        near = matrix.fixed(self.choices, np.round(rough.values[self.choices]))
        near = near.within(matrix.whole_lots, rough.values[matrix.whole_lots], _ROUNDING_ROOM)
        return run(near, budget, gap=max(budget.job.gap / 2, 5e-5), cutoff=cutoff)
