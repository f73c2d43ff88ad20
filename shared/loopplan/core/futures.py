"""Drawing a request's uncertain numbers, many futures at a time."""

import math
import zlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loopplan.fuzzy.numbers import Fuzzy
from loopplan.schema.rows import grouped
from loopplan.schema.uncertainty import uncertain_numbers

# The last axis runs over the futures.
Draws = NDArray[np.float64]


class Futures:
    """A number is known by its points, which stay the same object at whatever value a method plans with it.

    A sum of numbers has points of its own and was never drawn, so draw the rows and then add them up.
    """

    def __init__(self, places: dict[int, int], values: Draws) -> None:
        self._places, self._values = places, values
        self.count = values.shape[1]

    @classmethod
    def foreseen(cls, data: Any, value_of: Callable[[Fuzzy], float]) -> "Futures":
        """The one future in which each number has the given value."""
        numbers = [entry.number for entry in uncertain_numbers(data)]
        return cls(_places(numbers), np.array([value_of(number) for number in numbers], float).reshape(-1, 1))

    def of(self, number: float) -> Any:
        """A certain number stays as it is."""
        return self._values[self._places[id(number.points)]] if isinstance(number, Fuzzy) else number

    def stacked(self, numbers: Sequence[float]) -> Draws:
        """A row for each number. If all are certain, one column stands for every future."""
        certain = np.array(numbers, float).reshape(-1, 1)
        places = {row: self._places[id(each.points)] for row, each in enumerate(numbers) if isinstance(each, Fuzzy)}
        if not places:
            return certain
        stack = certain.repeat(self.count, axis=1)
        stack[list(places)] = self._values[list(places.values())]
        return stack

    def added_up(self, shape: tuple[int, ...], cells: Iterable[tuple[tuple[int, ...], float]]) -> Draws:
        """A grid of the numbers in their cells, which may repeat."""
        grid = np.zeros((*shape, self.count))
        if given := list(cells):
            places, numbers = zip(*given, strict=True)
            np.add.at(grid, tuple(np.array(places).T), self.stacked(numbers))
        return grid

    def by_period(self, periods: int, rows: Iterable[Any]) -> Draws:
        """The `quantity` of the rows, in a row for each period."""
        return self.added_up((periods,), (((row.period - 1,), row.quantity) for row in rows))


class Sampler:
    """Each column of each table has a random stream of its own.

    So the nth future is the same for every method, however many are drawn at a time, and whatever else is uncertain.
    """

    def __init__(self, data: Any, seed: int, correlation: float) -> None:
        columns = grouped(uncertain_numbers(data), lambda entry: f"{entry.table}.{entry.field}")
        self._columns = [[entry.number for entry in entries] for entries in columns.values()]
        self._streams = [np.random.default_rng([seed, zlib.crc32(name.encode())]) for name in columns]
        self._points = [np.array([number.points for number in column]).T for column in self._columns]
        self._places = _places(number for column in self._columns for number in column)
        self._correlation = correlation

    def draw(self, count: int) -> Futures:
        drawn = []
        for column, stream, points in zip(self._columns, self._streams, self._points, strict=True):
            values = _quantiles(points, self._ranks(stream, count, len(column))).T
            drawn.append(np.ceil(values - 1e-9) if column[0].role.whole_periods else values)
        return Futures(self._places, np.ascontiguousarray(np.concatenate(drawn)))

    def _ranks(self, stream: np.random.Generator, count: int, numbers: int) -> Draws:
        """Uniform from 0 to 1, and joined by a Gaussian copula with one common factor."""
        if not self._correlation:
            return stream.random((count, numbers))
        # Imported late, so that a process that only validates never loads scipy.
        from scipy.special import ndtr

        normal = stream.standard_normal((count, numbers + 1))
        common, own = math.sqrt(self._correlation), math.sqrt(1 - self._correlation)
        return np.asarray(ndtr(common * normal[:, :1] + own * normal[:, 1:]))


def _places(numbers: Iterable[Fuzzy]) -> dict[int, int]:
    return {id(number.points): place for place, number in enumerate(numbers)}


def _quantiles(points: Draws, ranks: Draws) -> Draws:
    """Of the density that has the shape of the trapezoid."""
    lowest, likely_from, likely_to, highest = points
    # Twice the trapezoid's area at a height of 1.
    spread = (highest - lowest) + (likely_to - likely_from)
    below, above = ranks * spread, (1 - ranks) * spread
    rise, fall = likely_from - lowest, highest - likely_to
    level = likely_from + (below - rise) / 2
    rising, falling = lowest + np.sqrt(below * rise), highest - np.sqrt(above * fall)
    return np.asarray(np.select([below < rise, above < fall], [rising, falling], level))
