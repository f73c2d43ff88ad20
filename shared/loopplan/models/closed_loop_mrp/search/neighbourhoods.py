"""Which processes to plan anew together, and in which periods."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from loopplan.models.closed_loop_mrp.network.arrays import Grid, Indices, Mask, Vector
from loopplan.models.closed_loop_mrp.network.flows import Flow
from loopplan.models.closed_loop_mrp.network.network import Network


class Pick(NamedTuple):
    processes: Indices
    first: int
    end: int
    items: Sequence[int] = ()  # the one from which it grew comes first

    def note_in(self, visits: Grid) -> None:
        """A part is a full try only for the item from which it grew."""
        visits[self.items, self.first : self.end] += 0.3
        visits[self.items[0], self.first : self.end] += 0.7


class Pull(NamedTuple):
    """How strongly a part that has an item draws in its inputs, what takes it, and those that share its resources."""

    inputs: float
    takers: float
    mates: float


FAMILY, SIBLINGS, MATES = Pull(1, 0.3, 0), Pull(0.3, 1, 0.02), Pull(0.3, 0.3, 1)


class Picker:
    """A part grows from one item. A stock of returns stands for the options that take it.

    Parts keep to the items and the periods of the `zone`.
    """

    def __init__(self, network: Network, zone: Mask) -> None:
        self.network, self.random, self.zone = network, np.random.default_rng(0), zone
        self.periods, self._is_in_zone = np.flatnonzero(zone.any(axis=0)), zone.any(axis=1)
        processes, items = network.processes, len(network.items)

        def links(flow: Flow) -> sparse.csr_array:
            cells = processes.item[flow.arcs.source], flow.arcs.target
            return sparse.csr_array((np.ones(len(flow.arcs)), cells), (items, flow.targets)).sign()

        recovered = links(network.gives)
        self.inputs = (links(network.takes) + recovered.T).tocsr()
        self.takers = self.inputs.T.tocsr()
        self.resources = (links(network.runs) + links(network.sets_up)).tocsr()
        self.users = self.resources.T.tocsr()
        # A process with no choice to make costs the solver little.
        self.size = np.bincount(processes.item, np.where(network.has_choice, 1, 0.25), items) * self._is_in_zone

    def around(self, item: int, period: int, pull: Pull, size: float, stakes: Vector) -> Pick:
        """About `size` choices, in periods that lead up to this one and go a little beyond."""
        periods = self.network.periods
        width = int(np.clip(math.sqrt(size) * self.random.uniform(1, 2.5), min(4, periods), periods))
        items = self._grown(item, pull, size / width, stakes)
        width = int(np.clip(size / self.size[items].sum(), width, periods)) if self.size[items].any() else width
        first = int(np.clip(period - width * self.random.uniform(0.4, 0.8), 0, periods - width))
        return self._pick(items, first, first + width)

    def behind(self, item: int, period: int, pull: Pull, size: float) -> Pick:
        """For a shortfall: back through the lead times, and on to the later lots that an earlier one would replace."""
        reach = self.random.uniform(1, 3) * (self.network.first_supplied[item] + 2)
        first, end = max(0, int(period - reach)), min(self.network.periods, period + int(self.random.integers(3, 12)))
        return self._pick(self._grown(item, pull, size / (end - first), np.ones(len(self.size))), first, end)

    def _pick(self, items: list[int], first: int, end: int) -> Pick:
        first, end = max(first, int(self.periods[0])), min(end, int(self.periods[-1]) + 1)
        return Pick(np.flatnonzero(np.isin(self.network.processes.item, items)), first, end, items)

    def _grown(self, item: int, pull: Pull, size: float, stakes: Vector) -> list[int]:
        chosen, odds = [item], np.zeros(len(self.size))
        while self.size[chosen].sum() < size:
            newest = chosen[-1]
            odds[_row(self.inputs, newest)] += pull.inputs
            takers = _row(self.takers, newest)
            odds[takers] += pull.takers / max(1, len(takers) / 3)
            for resource in _row(self.resources, newest) if pull.mates else ():
                users = _row(self.users, resource)
                odds[users] += pull.mates / max(1, len(users) / 6)
            odds[chosen] = 0
            if not len(candidates := np.flatnonzero(odds * self._is_in_zone)):
                break
            weights = odds[candidates] * np.sqrt(stakes[candidates] + 0.01 * stakes[candidates].mean() + 1e-30)
            chosen.append(int(self.random.choice(candidates, p=weights / weights.sum())))
        return chosen

    def draw(self, stakes: Grid, visits: Grid) -> tuple[int, int] | None:
        """An item and a period: mostly where much is at stake and little has been tried."""
        odds = ((self.size > 0)[:, None] * self.zone * stakes / (1 + visits) ** 2).ravel().cumsum()
        if not odds[-1] > 0:
            return None
        return divmod(int(np.searchsorted(odds, self.random.uniform(0, odds[-1]))), self.network.periods)


def _row(matrix: sparse.csr_array, row: int) -> Indices:
    return np.asarray(matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]])
