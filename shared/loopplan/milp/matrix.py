"""A programme as arrays, the form in which the search cuts it down and checks it."""

import dataclasses
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from loopplan.milp.linear import Constraint, Linear
from loopplan.milp.program import Milp

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# How far a row may be off: with values held from an earlier solve, and in a plan that is to be kept.
LENIENT, STRICT = 2e-7, 2e-8


@dataclass(frozen=True)
class Rows:
    """Coefficients in row order, and each row's range."""

    row: Indices
    column: Indices
    coefficient: Vector
    floor: Vector
    ceiling: Vector

    @classmethod
    def of(cls, constraints: Sequence[Constraint]) -> "Rows":
        terms = [constraint.expression.terms for constraint in constraints]
        row = np.repeat(np.arange(len(terms)), np.fromiter(map(len, terms), np.intp))
        column = np.fromiter(itertools.chain.from_iterable(terms), np.intp)
        coefficient = np.fromiter(itertools.chain.from_iterable(map(dict.values, terms)), float)
        side = -np.array([constraint.expression.constant for constraint in constraints], float)
        sense = np.array([constraint.sense for constraint in constraints], "U1")
        floor, ceiling = np.where(sense == "<", -np.inf, side), np.where(sense == ">", np.inf, side)
        used = coefficient != 0
        return cls(row[used], column[used], coefficient[used], floor, ceiling)

    def __len__(self) -> int:
        return len(self.floor)

    def __add__(self, more: "Rows") -> "Rows":
        moved = dataclasses.replace(more, row=more.row + len(self))
        return Rows(*(np.concatenate([vars(self)[name], part]) for name, part in vars(moved).items()))

    def sums(self, by_entry: Vector) -> Vector:
        return np.bincount(self.row, by_entry, len(self)).astype(float)

    def largest(self, by_entry: Vector, least: float) -> Vector:
        largest = np.full(len(self), least, float)
        np.maximum.at(largest, self.row, by_entry)
        return largest

    def activity(self, values: Vector) -> Vector:
        return self.sums(self.coefficient * values[self.column])

    def only(self, kept: Mask) -> "Rows":
        entries = kept[self.row]
        row = (np.cumsum(kept) - 1)[self.row[entries]]
        return Rows(row, self.column[entries], self.coefficient[entries], self.floor[kept], self.ceiling[kept])

    def substituted(self, free: Mask, settled: Vector) -> "Rows":
        """With the settled columns moved to the other side."""
        live, shift = free[self.column], self.activity(settled)
        return Rows(self.row[live], self.column[live], self.coefficient[live], self.floor - shift, self.ceiling - shift)

    def slack(self, values: Vector) -> Vector:
        activity = self.activity(values)
        return np.minimum(activity - self.floor, self.ceiling - activity)

    def hold_for(self, values: Vector, tolerance: float = LENIENT) -> bool:
        """Each row is judged by its size, or by ten units of its weightiest column if it is smaller than that."""
        least = 10 * np.minimum(1, self.largest(np.abs(self.coefficient), 0))
        size = self.sums(np.abs(self.coefficient * values[self.column])) / 2
        return bool(np.all(self.slack(values) >= -tolerance * np.maximum(np.where(least > 0, least, 10), size)))


@dataclass(frozen=True)
class Matrix:
    """Minimise `cost . x + offset`."""

    cost: Vector
    offset: float
    lower: Vector
    upper: Vector
    is_whole: Mask
    rows: Rows

    @classmethod
    def of(cls, milp: Milp, target: Linear) -> "Matrix":
        cost = np.zeros(len(milp.lower))
        cost[list(target.terms)] = list(target.terms.values())
        bounds = np.array(milp.lower, float), np.array(milp.upper, float)
        return cls(cost, target.constant, *bounds, np.array(milp.is_whole, bool), Rows.of(milp.rows))

    def value(self, values: Vector) -> float:
        return float((self.cost * values).sum()) + self.offset

    def with_rows(self, rows: Rows) -> "Matrix":
        return dataclasses.replace(self, rows=rows)

    def without(self, rows: list[int]) -> "Matrix":
        kept = np.ones(len(self.rows), bool)
        kept[rows] = False
        return self.with_rows(self.rows.only(kept))

    def loosened(self, give: dict[int, float]) -> "Matrix":
        ceiling = self.rows.ceiling.copy()
        ceiling[list(give)] += list(give.values())
        return self.with_rows(dataclasses.replace(self.rows, ceiling=ceiling))

    @property
    def relaxed(self) -> "Matrix":
        return self.relaxing(self.is_whole)

    @property
    def whole_lots(self) -> Mask:
        """The whole columns that are quantities rather than choices."""
        return self.is_whole & (self.upper - self.lower > 1)

    def relaxing(self, columns: Mask) -> "Matrix":
        return dataclasses.replace(self, is_whole=self.is_whole & ~columns)

    def fixed(self, columns: Indices | Mask, values: Vector) -> "Matrix":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return dataclasses.replace(self, lower=lower, upper=upper)

    def within(self, columns: Mask, centres: Vector, room: float) -> "Matrix":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = np.maximum(lower[columns], np.floor(centres) - room)
        upper[columns] = np.minimum(upper[columns], np.ceil(centres) + room)
        return dataclasses.replace(self, lower=lower, upper=upper)

    def reduced(self, tolerance: float = LENIENT) -> "Reduction | None":
        """Without fixed columns and rows of one term, or None if that alone shows it infeasible.

        Loading a model into the solver costs far more than this does.
        """
        rows, lower, upper = self.rows, self.lower.copy(), self.upper.copy()
        if np.any(lower > upper):
            return None
        for passes_left in range(5, -1, -1):
            free = lower < upper
            settled = np.where(free, 0, lower)
            terms = rows.sums(free[rows.column].astype(float))
            rows, terms = rows.substituted(free, settled).only(terms > 0), terms[terms > 0]
            if not (passes_left and np.any(terms == 1)):
                break
            _tighten(rows.only(terms == 1), lower, upper, self.is_whole)
            rows = rows.only(terms > 1)
        # As they were written, since a row that has lost its terms no longer shows how much rounding it may have.
        spent = self.rows.only(self.rows.sums(free[self.rows.column].astype(float)) == 0)
        if not spent.hold_for(settled, tolerance):
            return None
        position = np.cumsum(free) - 1
        rows = dataclasses.replace(rows, column=position[rows.column])
        matrix = Matrix(self.cost[free], self.value(settled), lower[free], upper[free], self.is_whole[free], rows)
        return Reduction(matrix, free, settled, position)


@dataclass(frozen=True)
class Reduction:
    """A smaller matrix, with the way there and back."""

    matrix: Matrix
    free: Mask
    settled: Vector
    position: Indices

    def rows(self, rows: Rows) -> Rows:
        rows = rows.substituted(self.free, self.settled)
        return dataclasses.replace(rows, column=self.position[rows.column])

    def expand(self, values: Vector) -> Vector:
        whole = self.settled.copy()
        whole[self.free] = values
        return whole


def _tighten(rows: Rows, lower: Vector, upper: Vector, is_whole: Mask) -> None:
    """Turn rows of one term into bounds. Bounds that cross meet, and it is for the rows to say if that will do.

    They meet where an equality asks, so that a lot which is tied to a whole column is exactly whole.
    """
    ends = rows.floor / rows.coefficient, rows.ceiling / rows.coefficient
    least, most = lower.copy(), upper.copy()
    np.maximum.at(lower, rows.column, np.minimum(*ends))
    np.minimum.at(upper, rows.column, np.maximum(*ends))
    lower[is_whole], upper[is_whole] = np.ceil(lower[is_whole] - 1e-9), np.floor(upper[is_whole] + 1e-9)
    meeting, is_equality = upper.copy(), rows.floor == rows.ceiling
    meeting[rows.column[is_equality]] = ends[0][is_equality]
    crossed = lower > upper
    lower[crossed] = upper[crossed] = np.where(is_whole, np.round(meeting), meeting).clip(least, most)[crossed]
