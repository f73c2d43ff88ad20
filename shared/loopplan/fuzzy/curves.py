"""Membership curves: how satisfying each value of an objective is."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

SHAPES: dict[str, Callable[[float, float], float]] = {
    "exponential": lambda t, s: (math.exp(-s * t) - math.exp(-s)) / (1 - math.exp(-s)),
    "hyperbolic": lambda t, s: 0.5 + 0.5 * math.tanh(s * (0.5 - t)) / math.tanh(s / 2),
}


class Segment(NamedTuple):
    start: float
    degree: float
    run: float
    drop: float


@dataclass(frozen=True)
class Curve:
    """A polyline for an objective that is minimised: 1 up to `best`, and 0 from `worst` on."""

    points: tuple[tuple[float, float], ...]

    @classmethod
    def through(cls, points: Sequence[tuple[float, float]]) -> "Curve":
        first = max(index for index, (_, degree) in enumerate(points) if degree == 1)
        last = min(index for index, (_, degree) in enumerate(points) if degree == 0)
        return cls(tuple(points[first : last + 1]))

    @classmethod
    def shaped(cls, best: float, worst: float, shape: str, steepness: float) -> "Curve":
        tenths = [] if shape == "linear" else [step / 10 for step in range(1, 10)]
        inner = [(best + t * (worst - best), SHAPES[shape](t, steepness)) for t in tenths]
        return cls(((best, 1.0), *inner, (worst, 0.0)))

    @property
    def best(self) -> float:
        return self.points[0][0]

    @property
    def worst(self) -> float:
        return self.points[-1][0]

    @property
    def span(self) -> float:
        return self.worst - self.best

    @property
    def segments(self) -> list[Segment]:
        return [Segment(a, high, b - a, high - low) for (a, high), (b, low) in itertools.pairwise(self.points)]

    @property
    def is_concave(self) -> bool:
        slopes = [segment.drop / segment.run for segment in self.segments]
        return all(later >= earlier * (1 - 1e-12) for earlier, later in itertools.pairwise(slopes))

    def degree(self, value: float) -> float:
        values, degrees = zip(*self.points, strict=True)
        return float(np.interp(value, values, degrees))

    def reach(self, degree: float) -> float:
        """The highest value that still has this degree, which must be above 0."""
        segment = next(segment for segment in reversed(self.segments) if segment.degree >= degree)
        return segment.start + segment.run * (segment.degree - degree) / segment.drop


def linear_degree(value: float, best: float, worst: float) -> float:
    """1 at `best` and 0 at `worst`, whichever is the higher, and cut off beyond them."""
    return min(1.0, max(0.0, (worst - value) / (worst - best)))
