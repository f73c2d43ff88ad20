"""Uncertain numbers. A certain number is a plain float, and every function here takes both."""

from collections.abc import Iterable
from typing import NamedTuple, Self


class Points(NamedTuple):
    """A trapezoid. In a triangle the most likely range is one point."""

    lowest: float
    likely_from: float
    likely_to: float
    highest: float


class Role(NamedTuple):
    """What a field's uncertainty means to a planner."""

    high_is_adverse: bool
    whole_periods: bool = False


HIGH_IS_ADVERSE = Role(high_is_adverse=True)
LOW_IS_ADVERSE = Role(high_is_adverse=False)
LEAD_TIME = Role(high_is_adverse=True, whole_periods=True)


class Fuzzy(float):
    """An uncertain number: as a float it is the value planned with, and it remembers its points.

    A method chooses that value with `at`, so a formulation reads the same for certain and uncertain data.
    Arithmetic gives plain floats: book a price in the ledger as it is, and scale the quantity instead.
    """

    __slots__ = ("points", "role", "thetas")
    points: Points
    role: Role
    thetas: tuple[float, float] | None

    def __new__(
        cls, points: Points, role: Role, thetas: tuple[float, float] | None = None, value: float | None = None
    ) -> Self:
        number = super().__new__(cls, (points.likely_from + points.likely_to) / 2 if value is None else value)
        number.points, number.role, number.thetas = points, role, thetas
        return number

    def at(self, value: float) -> "Fuzzy":
        return Fuzzy(self.points, self.role, self.thetas, value)


def points_of(number: float) -> Points:
    return number.points if isinstance(number, Fuzzy) else Points(number, number, number, number)


def planned(number: float) -> float:
    """The value that the method chose."""
    return float(number)


def likely(number: float) -> float:
    return (number.points.likely_from + number.points.likely_to) / 2 if isinstance(number, Fuzzy) else number


def adverse(number: float) -> float:
    if not isinstance(number, Fuzzy):
        return number
    return number.points.highest if number.role.high_is_adverse else number.points.lowest


def favourable(number: float) -> float:
    if not isinstance(number, Fuzzy):
        return number
    return number.points.lowest if number.role.high_is_adverse else number.points.highest


def cut(number: float, possibility: float) -> tuple[float, float]:
    """The ends of the range of values that are at least this possible."""
    if not isinstance(number, Fuzzy):
        return number, number
    lowest, likely_from, likely_to, highest = number.points
    return lowest + possibility * (likely_from - lowest), highest - possibility * (highest - likely_to)


def add_up(numbers: Iterable[float]) -> float:
    """A sum that stays uncertain: points are added point by point, and the planned values on their own."""
    terms = list(numbers)
    value = float(sum(terms))
    first = next((term for term in terms if isinstance(term, Fuzzy)), None)
    if first is None:
        return value
    return Fuzzy(Points(*map(sum, zip(*map(points_of, terms), strict=True))), first.role, value=value)


def at_caution(number: Fuzzy, alpha: float) -> float:
    """The value to plan with at feasibility degree alpha: 0 plans for good news, 1 for bad."""
    height = alpha if number.role.high_is_adverse else 1 - alpha
    if number.thetas:
        return _critical_value(number.points, *number.thetas, height)
    # A point of the expected interval (Jiménez et al. 2007).
    lowest, likely_from, likely_to, highest = number.points
    return (1 - height) * (lowest + likely_from) / 2 + height * (likely_to + highest) / 2


def _critical_value(points: Points, theta_left: float, theta_right: float, height: float) -> float:
    """Critical-value reduction of a type-2 triangle (Kundu et al. 2014)."""
    reach = abs(2 * height - 1)
    if reach <= 0.5:
        share = reach / (1 + (1 - 2 * reach) * theta_left)
    else:
        widening = (2 * reach - 1) * theta_right
        share = (reach + widening) / (1 + widening)
    end = points.lowest if height < 0.5 else points.highest
    return points.likely_from + share * (end - points.likely_from)
