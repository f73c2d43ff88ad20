"""Linear expressions that belong to no solver instance.

python-mip ties its own to one live model. These outlive it, so that the same rules can be solved whole, in part or
elastically, each time in a fresh model that carries nothing over from an earlier solve.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple


class Linear:
    """A constant plus coefficients by column. Never changed once made."""

    __slots__ = ("constant", "terms")

    def __init__(self, terms: dict[int, float], constant: float = 0.0) -> None:
        self.terms = terms
        self.constant = constant

    @property
    def column(self) -> int:
        """The column of an expression that is one variable."""
        (column,) = self.terms
        return column

    def size_at(self, value: float) -> float:
        """What a tolerance on this value is a share of: itself, or near 0 the least that one unit of a column adds."""
        return max(abs(value), min((abs(price) for price in self.terms.values() if price), default=1))

    def _plus(self, other: "Amount", sign: float) -> "Linear":
        if not isinstance(other, Linear):
            return Linear(self.terms, self.constant + sign * other)
        terms = self.terms.copy()
        for column, coefficient in other.terms.items():
            terms[column] = terms.get(column, 0.0) + sign * coefficient
        return Linear(terms, self.constant + sign * other.constant)

    def __add__(self, other: "Amount") -> "Linear":
        return self._plus(other, 1.0)

    __radd__ = __add__

    def __sub__(self, other: "Amount") -> "Linear":
        return self._plus(other, -1.0)

    def __rsub__(self, other: float) -> "Linear":
        return self * -1.0 + other

    def __neg__(self) -> "Linear":
        return self * -1.0

    def __mul__(self, factor: float) -> "Linear":
        if not factor:
            return ZERO
        return Linear({column: factor * value for column, value in self.terms.items()}, factor * self.constant)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Linear":
        return self * (1 / divisor)

    def __le__(self, other: "Amount") -> "Constraint":
        return Constraint(self - other, "<")

    def __ge__(self, other: "Amount") -> "Constraint":
        return Constraint(self - other, ">")

    def __eq__(self, other: "Amount") -> "Constraint":  # type: ignore[override]
        return Constraint(self - other, "=")


Amount = Linear | float
ZERO = Linear({})


class Constraint(NamedTuple):
    """An expression compared with zero."""

    expression: Linear
    sense: Literal["<", ">", "="]


def weighted(pairs: Iterable[tuple[float, Amount]]) -> Linear:
    """A weighted sum in linear time, where `sum` would copy its terms at every step."""
    terms: dict[int, float] = {}
    constant = 0.0
    for weight, amount in pairs:
        if not weight:
            continue
        if isinstance(amount, Linear):
            constant += weight * amount.constant
            for column, coefficient in amount.terms.items():
                terms[column] = terms.get(column, 0.0) + weight * coefficient
        else:
            constant += weight * amount
    return Linear(terms, constant)


def total(amounts: Iterable[Amount]) -> Linear:
    return weighted((1.0, amount) for amount in amounts)
