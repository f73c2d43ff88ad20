"""The arcs of a network, with a quantity for each future."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loopplan.core.futures import Draws, Futures
from loopplan.models.closed_loop_mrp.network.arrays import Indices, Mask, Table, Vector, ranks_within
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
        """Those of the active sources, which are numbered by their place among them."""
        applies = is_active[self.source] & (self.first <= period) & (period <= self.last)
        return self.take(applies, source=(is_active.cumsum() - 1)[self.source[applies]])

    def of(self, amounts: Draws) -> Draws:
        """What each link carries."""
        return self.quantity * amounts[self.source]

    def add_to(self, totals: Draws, amounts: Draws) -> None:
        """Add what each link carries to the row of its target."""
        for targets, sources, quantity in self._rounds:
            totals[targets] += quantity * amounts[sources]

    @cached_property
    def _rounds(self) -> list[tuple[Indices, Indices, Draws]]:
        """The first link of each target, then the second, and so on: indexing adds only once to a row."""
        ranks = ranks_within(self.target)
        rounds = (np.flatnonzero(ranks == rank) for rank in range(ranks.max(initial=-1) + 1))
        return [(self.target[links], self.source[links], self.quantity[links]) for links in rounds]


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
