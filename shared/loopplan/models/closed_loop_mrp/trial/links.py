"""The arcs of a network, with a quantity for each future."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loopplan.core.futures import Draws, Futures
from loopplan.models.closed_loop_mrp.network.arrays import Indices, Mask, Table, Vector
from loopplan.models.closed_loop_mrp.network.flows import Arc


@dataclass(frozen=True, eq=False)
class Links(Table):
    """In the order of their targets, and then of their sources. `per_lot` is a setup time."""

    source: Indices
    target: Indices
    lag: Indices
    first: Indices
    last: Indices
    per_lot: Vector
    quantity: Draws

    def during(self, period: int, is_active: Mask) -> "Links":
        return self.take(is_active[self.source] & (self.first <= period) & (period <= self.last))

    def of(self, amounts: Draws) -> Draws:
        """What each link carries."""
        return self.quantity * amounts[self.source]

    @cached_property
    def firsts(self) -> Indices:
        """Where each target's links begin."""
        return np.flatnonzero(np.diff(self.target, prepend=-1))

    @cached_property
    def runs(self) -> Indices:
        """For each link, the place of its target among those that have any."""
        return np.searchsorted(self.target[self.firsts], self.target)

    def summed(self, carried: Draws) -> Draws:
        """A row for each target that has any link."""
        return np.add.reduceat(carried, self.firsts) if len(self) else carried

    def add_to(self, totals: Draws, carried: Draws) -> None:
        totals[self.target[self.firsts]] += self.summed(carried)

    def least_by_source(self, shares: Draws, sources: int) -> Draws:
        """1 for a source without links."""
        order = np.argsort(self.source, kind="stable")
        present, firsts = np.unique(self.source[order], return_index=True)
        least = np.ones((sources, shares.shape[1]))
        least[present] = np.minimum.reduceat(shares[order], firsts)
        return least


class Wiring:
    """Arcs whose quantities are yet to be drawn."""

    def __init__(self, arcs: list[Arc], setups: dict[tuple[int, int], float] | None = None) -> None:
        arcs = sorted(arcs, key=lambda arc: (arc.target, arc.source))
        self._quantities = [arc.quantity for arc in arcs]
        places = [(arc.source, arc.target, arc.lag, arc.first, arc.last) for arc in arcs]
        self._places = np.array(places, np.intp).reshape(-1, 5).T
        left = dict(setups or {})
        self._per_lot = np.array([left.pop((arc.source, arc.target), 0) for arc in arcs], float)

    def drawn(self, futures: Futures) -> Links:
        return Links(*self._places, self._per_lot, futures.stacked(self._quantities))  # type: ignore[call-arg]
