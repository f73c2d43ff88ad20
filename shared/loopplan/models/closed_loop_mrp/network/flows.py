"""How starts turn into anything else: goods, parts taken, time or waste. One mechanism serves them all."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from loopplan.models.closed_loop_mrp.network.arrays import Grid, Indices, Mask, Table, Vector

ALWAYS = 10**9


class Arc(NamedTuple):
    """A unit of `source` in a period from `first` to `last` comes to `quantity` of `target`, `lag` periods later."""

    source: int
    target: int
    quantity: float
    lag: int = 0
    first: int = 0
    last: int = ALWAYS


@dataclass(frozen=True, eq=False)
class Arcs(Table):
    """In the order of their sources."""

    source: Indices
    target: Indices
    quantity: Vector
    lag: Indices
    first: Indices
    last: Indices

    @classmethod
    def of(cls, arcs: list[Arc]) -> "Arcs":
        columns = np.array(sorted(arcs), float).reshape(-1, len(Arc._fields)).T
        source, target, _, lag, first, last = columns.astype(np.intp)
        return cls(source, target, columns[2], lag, first, last)

    def apply(self, periods: int) -> Mask:
        """For each arc, the periods in which it applies."""
        period = np.arange(periods)
        return (self.first[:, None] <= period) & (period <= self.last[:, None])


@dataclass(frozen=True, eq=False)
class Flow:
    """A linear map from one grid to another. What would arrive after the horizon is lost."""

    arcs: Arcs
    sources: int
    targets: int
    periods: int

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """A row for each target and period, and a column for each source and period."""
        arcs, periods = self.arcs, self.periods
        arc, period = np.nonzero(arcs.apply(periods) & (np.arange(periods) + arcs.lag[:, None] < periods))
        cells = arcs.target[arc] * periods + period + arcs.lag[arc], arcs.source[arc] * periods + period
        return sparse.csr_array((arcs.quantity[arc], cells), (self.targets * periods, self.sources * periods))

    def of(self, quantities: Grid) -> Grid:
        if not len(self.arcs):
            return np.zeros((self.targets, self.periods))
        return np.asarray(self.matrix @ quantities.ravel()).reshape(self.targets, self.periods)

    def worth(self, prices: Grid) -> Grid:
        """What a unit of each source is worth in each period, at these prices for the targets."""
        if not len(self.arcs):
            return np.zeros((self.sources, self.periods))
        return np.asarray(self.matrix.T @ prices.ravel()).reshape(self.sources, self.periods)

    @cached_property
    def _firsts(self) -> Indices:
        return np.searchsorted(self.arcs.source, np.arange(self.sources + 1))

    def leaving(self, sources: Indices) -> Arcs:
        """The arcs of these sources, which are numbered by their place among them."""
        counts = self._firsts[sources + 1] - self._firsts[sources]
        place = np.repeat(np.arange(len(sources)), counts)
        rows = (self._firsts[sources] - counts.cumsum() + counts)[place] + np.arange(len(place))
        return self.arcs.take(rows, source=place)

    def only(self, kept: Mask) -> "Flow":
        return Flow(self.arcs.take(kept), self.sources, self.targets, self.periods)

    def within(self, sources: Indices, targets: Indices, periods: slice) -> "Flow":
        """Between some of the sources and some of the targets, which are sorted, in some of the periods."""
        arcs = self.leaving(sources)
        arcs = arcs.take(np.isin(arcs.target, targets))
        moved = {"first": arcs.first - periods.start, "last": arcs.last - periods.start}
        arcs = arcs.take(np.arange(len(arcs)), target=np.searchsorted(targets, arcs.target), **moved)
        return Flow(arcs, len(sources), len(targets), periods.stop - periods.start)
