"""How a solve ended."""

import math
from enum import StrEnum


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    NO_SOLUTION = "no_solution"

    @property
    def has_plan(self) -> bool:
        return self in (Status.OPTIMAL, Status.FEASIBLE)


def relative_gap(value: float, bound: float) -> float:
    """How far a minimised value may be above the optimum, as a share of itself. Infinite without a bound.

    It knows no unit, so near 0 the caller must first close a gap that is only noise.
    """
    if not (math.isfinite(value) and bound > -math.inf):
        return math.inf
    if bound >= value:
        return 0.0
    gap = (value - bound) / max(abs(value), abs(bound))
    return gap if gap > 1e-10 else 0.0
