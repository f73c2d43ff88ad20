"""The linear relaxation: tightened by the model's own cuts, it gives a bound, and diving in it gives a first plan."""

import math
from collections.abc import Iterable

import numpy as np

from loopplan.milp.budget import Budget
from loopplan.milp.engine import Attempt, Engine, run
from loopplan.milp.matrix import Indices, Matrix, Rows, Vector
from loopplan.milp.model import Milp
from loopplan.milp.solution import evaluator
from loopplan.milp.status import Status

_WHOLE = 1e-6


class Relaxation:
    def __init__(self, milp: Milp, matrix: Matrix, budget: Budget, cutoff: float = math.inf) -> None:
        self.matrix = matrix
        self.cuts = Rows.of([])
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
        if milp.separators:
            self._tighten(milp, budget.part(0.6), cutoff)

    def _solve(self, budget: Budget) -> Attempt:
        assert self.engine
        return self.engine.solve_relaxation(budget).expanded(self.reduction)

    def _tighten(self, milp: Milp, budget: Budget, cutoff: float) -> None:
        """Add violated cuts until the bound stalls, and keep those that bind at the end."""
        assert self.engine
        stalls = 0
        while self.solved.values is not None and stalls < 3 and self.solved.bound <= cutoff and not budget.is_spent:
            value_of = evaluator(self.solved.values)
            cuts = Rows.of([cut for separator in milp.separators for cut in separator(value_of)])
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
            binds = self.cuts.slack(values) < 1e-6
            self.engine.remove_rows(len(self.reduction.matrix.rows) + np.flatnonzero(~binds))
            self.cuts = self.cuts.only(binds)

    @property
    def binding_cuts(self) -> Rows:
        return self.cuts if self.solved.values is None else self.cuts.only(self.cuts.slack(self.solved.values) < 1e-6)

    def dive(self, choices: Iterable[int], budget: Budget) -> dict[int, float]:
        """Switch on the choices that the relaxation wants most, a few at a time, until none is left in doubt."""
        columns, values, pace = np.fromiter(choices, np.intp), self.solved.values, 0.15
        if values is None or self.engine is None:
            return {}
        while not budget.is_spent:
            doubtful = columns[(values[columns] > _WHOLE) & (values[columns] < 1 - _WHOLE)]
            if not len(doubtful):
                break
            batch = doubtful[np.argsort(-values[doubtful], kind="stable")[: math.ceil(pace * len(doubtful))]]
            found = self._with_bounds(batch, 1, 1, budget)
            if found is None and len(batch) > 1:
                pace /= 3
                self._set_bounds(batch, 0, 1)
                continue
            if found is None and (found := self._with_bounds(batch, 0, 0, budget)) is None:
                break
            values, pace = found, min(0.15, 1.5 * pace)
        return {column: float(values[column] > _WHOLE) for column in columns.tolist()}

    def _set_bounds(self, columns: Indices, least: float, most: float) -> None:
        assert self.engine
        self.engine.set_bounds(self.reduction.position[columns], least, most)

    def _with_bounds(self, columns: Indices, least: float, most: float, budget: Budget) -> Vector | None:
        self._set_bounds(columns, least, most)
        return self._solve(budget).values
