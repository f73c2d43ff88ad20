"""The linear relaxation: tightened by the model's own cuts, it gives a bound, and diving in it gives a first plan."""

import math
import threading

import numpy as np

from loopplan.milp.engine import Attempt, Engine, run
from loopplan.milp.matrix import Indices, Mask, Matrix, Rows, Vector
from loopplan.milp.program import Milp
from loopplan.milp.values import evaluator
from loopplan.solving.budget import Budget
from loopplan.solving.status import Status

_WHOLE = 1e-6
# The share of the doubtful choices that a dive rounds at each step.
_PACE = 0.15


class Relaxation:
    """Threads may each have their own, or share one and take turns."""

    def __init__(self, matrix: Matrix, budget: Budget) -> None:
        self.matrix = matrix
        self.cuts = Rows.of([])
        self._turn = threading.Lock()
        self.engine: Engine | None = None
        self.solved = Attempt(Status.INFEASIBLE, bound=math.inf)
        if (reduction := matrix.reduced()) is None:
            return
        self.reduction = reduction
        if not reduction.free.any() or budget.is_spent:
            self.solved = run(matrix.relaxed, budget)
            return
        self.engine = Engine(reduction.matrix.relaxed, budget)
        self.solved = self._solve(budget)

    def _solve(self, budget: Budget) -> Attempt:
        assert self.engine
        return self.engine.solve_relaxation(budget).expanded(self.reduction)

    def tighten(self, milp: Milp, budget: Budget, cutoff: float) -> None:
        """Add violated cuts until the bound stalls or passes the cutoff."""
        with self._turn:
            self._tighten(milp, budget, cutoff)

    def _tighten(self, milp: Milp, budget: Budget, cutoff: float) -> None:
        if self.engine is None:
            return
        stalls = 0
        while self.solved.values is not None and stalls < 3 and self.solved.bound <= cutoff and not budget.is_spent:
            value_of = evaluator(self.solved.values)
            cuts = Rows.of([cut for separator in milp.hints.separators for cut in separator(value_of)])
            if not len(cuts):
                break
            self._drop_slack_cuts(self.solved.values)
            self.engine.add_rows(self.reduction.rows(cuts))
            self.cuts += cuts
            tighter = self._solve(budget)
            if tighter.status is Status.NO_SOLUTION:
                break
            stalls = stalls + 1 if tighter.bound - self.solved.bound < 2e-5 * abs(self.solved.bound) else 0
            self.solved = tighter

    def _drop_slack_cuts(self, values: Vector) -> None:
        assert self.engine
        if len(self.cuts) > len(self.matrix.rows) and self.engine.is_cbc:
            binds = self._binds(values)
            self.engine.remove_rows(len(self.reduction.matrix.rows) + np.flatnonzero(~binds))
            self.cuts = self.cuts.only(binds)

    def _binds(self, values: Vector) -> Mask:
        return self.cuts.slack(values) < 1e-6

    @property
    def binding_cuts(self) -> Rows:
        return self.cuts if self.solved.values is None else self.cuts.only(self._binds(self.solved.values))

    def dive(self, choices: Indices, threshold: float, budget: Budget) -> dict[int, float]:
        """Round the choices that the relaxation is surest of, a few at a time, until none is left in doubt."""
        with self._turn:
            return self._dive(choices, threshold, budget)

    def _dive(self, choices: Indices, threshold: float, budget: Budget) -> dict[int, float]:
        values, pace = self.solved.values, _PACE
        if values is None or self.engine is None:
            return {}
        while not budget.is_spent:
            doubtful = choices[(values[choices] > _WHOLE) & (values[choices] < 1 - _WHOLE)]
            if not len(doubtful):
                break
            lean = values[doubtful] - threshold
            certainty = np.maximum(lean / (1 - threshold), -lean / threshold)
            batch = doubtful[np.argsort(-certainty, kind="stable")[: math.ceil(pace * len(doubtful))]]
            rounded = (values[batch] > threshold).astype(float)
            found = self._with_values(batch, rounded, budget)
            if found is None and len(batch) > 1:
                pace /= 3
                self._release(batch)
                continue
            if found is None and (found := self._with_values(batch, 1 - rounded, budget)) is None:
                break
            values, pace = found, min(_PACE, 1.5 * pace)
        self._release(choices[self.reduction.free[choices]])
        return {column: float(values[column] > _WHOLE) for column in choices.tolist()}

    def _with_values(self, columns: Indices, values: Vector, budget: Budget) -> Vector | None:
        assert self.engine
        self.engine.set_bounds(self.reduction.position[columns], values, values)
        return self._solve(budget).values

    def _release(self, columns: Indices) -> None:
        assert self.engine
        places, matrix = self.reduction.position[columns], self.reduction.matrix
        self.engine.set_bounds(places, matrix.lower[places], matrix.upper[places])
