"""What one solve minimises, with all that a method has added to the model.

A method works on a frame: a programme whose first columns are a plan's totals, with no rule of the model in it.
Its holds, peaks and degrees can therefore be judged for a constructed plan, and laid over any part of the network.
"""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from loopplan.milp.engine import run
from loopplan.milp.linear import Constraint, Linear, total, weighted
from loopplan.milp.matrix import Matrix
from loopplan.milp.program import Milp
from loopplan.models.closed_loop_mrp.formulation.programme import Programme
from loopplan.models.closed_loop_mrp.network.arrays import Mask, Vector
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.parts import Part
from loopplan.solving.budget import Budget, Job

# A plan is judged even after a stop or the deadline. That is a programme of a few columns.
_GRACE_SECONDS = 3


class Verdict(NamedTuple):
    """The target's value for a plan, which is infinite if the frame does not admit it; and the frame's own columns."""

    value: float
    extras: Vector


def linear(weights: Vector) -> Linear:
    """A weighted sum of the totals, in a frame."""
    used = np.flatnonzero(weights)
    return Linear(dict(zip(used.tolist(), weights[used].tolist(), strict=True)))


class Aim:
    """`weights` has a row for the target and one for each row of the frame. `tempting` totals may not be padded."""

    def __init__(self, frame: Milp, target: Linear, tempting: Mask) -> None:
        self.frame, self.target, self.tempting = frame, target, tempting
        expressions, count = [target, *(row.expression for row in frame.rows)], len(tempting)
        dense = np.zeros((len(expressions), len(frame.lower)))
        for row, expression in zip(dense, expressions, strict=True):
            row[list(expression.terms)] = list(expression.terms.values())
        self.weights, self._on_extras = dense[:, :count], dense[:, count:]
        self._constants = np.array([expression.constant for expression in expressions])

    @classmethod
    def at(cls, weights: Vector, frame: Milp) -> "Aim":
        """A sum of totals and no more, in a frame that is still empty."""
        for _ in weights:
            frame.quantity()
        return cls(frame, linear(weights), np.zeros(len(weights), bool))

    def then(self, reached: float, weights: Vector) -> "Aim":
        """Another sum of totals, among the plans that are as good in this aim."""
        frame = self.frame.copy()
        frame.hold(self.target, reached, give=1e-9 * self.target.size_at(reached))
        return Aim(frame, linear(weights), self.tempting)

    @property
    def is_plain(self) -> bool:
        """Whether the target is a sum of totals, with no column of the method's in it."""
        return not self._on_extras[0].any()

    @property
    def concerns(self) -> Vector:
        """How much each total matters: to the target, or if that is the method's own, to the rows at one scale."""
        weights = np.abs(self.weights)
        return np.asarray(
            weights[0] if self.is_plain else (weights / (weights.sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0)
        )

    @property
    def constant(self) -> float:
        return float(self._constants[0])

    @property
    def floor(self) -> float:
        """A bound that needs no work, since no total is negative."""
        return self.constant if self.is_plain and self.weights[0].min() >= 0 else -math.inf

    def judge(self, course: Course, job: Job) -> Verdict:
        milp = Milp(self.frame.budget)
        measures = self.weights @ course.totals.flat()
        # As columns, the measures lend each row the size by which its rounding is judged.
        columns = [milp.quantity(math.inf, least=-math.inf) for _ in measures]
        matrix = Matrix.of(milp, self._lay_over(milp, columns)).loosened(milp.give)
        deadline = time.monotonic() + _GRACE_SECONDS
        grace = Budget(Job(deadline, gap=0, backend=job.backend, crashes=job.crashes), deadline)
        found = run(matrix.fixed(np.arange(len(measures)), measures), grace)
        if found.values is None:
            return Verdict(math.inf, np.maximum(0, self.frame.lower[len(self.tempting) :]))
        return Verdict(found.value, found.values[len(measures) :])

    def excess(self, course: Course, extras: Vector) -> Vector:
        """For the target, and then by how much the plan breaks each row with the frame's columns at these values."""
        return np.asarray(
            self.signs * (self.weights @ course.totals.flat() + self._on_extras @ extras + self._constants)
        )

    @property
    def signs(self) -> Vector:
        return np.array([1.0, *(-1 if row.sense == ">" else 1 for row in self.frame.rows)])

    def over_whole(self, programme: Programme) -> Linear:
        """Adds the frame to a programme of the whole network, and returns the target there."""
        programme.forbid_padding(self.tempting)
        return self._lay_over(programme.milp, [programme.measure(row) for row in self.weights])

    def over_part(self, programme: Programme, part: Part, whole: Course) -> Linear:
        programme.forbid_padding(self.tempting[part.columns])
        own = self.weights[:, part.columns]
        others = self.weights @ whole.totals.flat() - own @ part.course.totals.flat()
        return self._lay_over(
            programme.milp, [programme.measure(row) + rest for row, rest in zip(own, others.tolist(), strict=True)]
        )

    def _lay_over(self, milp: Milp, measures: Sequence[Linear]) -> Linear:
        frame, count = self.frame, len(self.tempting)
        extras = [
            milp.quantity(most, least=least, whole=whole)
            for least, most, whole in zip(frame.lower[count:], frame.upper[count:], frame.is_whole[count:], strict=True)
        ]
        target, *rows = (
            total([measure, weighted(zip(on_extras.tolist(), extras, strict=True)), constant])
            for measure, on_extras, constant in zip(measures, self._on_extras, self._constants.tolist(), strict=True)
        )
        for index, (row, expression) in enumerate(zip(frame.rows, rows, strict=True)):
            if index in frame.give:
                milp.hold(expression, 0, frame.give[index])
            else:
                milp.require(Constraint(expression, row.sense))
        return target
