"""How much of what should start in a period can."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from loopplan.core.futures import Draws
from loopplan.models.closed_loop_mrp.network.arrays import Indices, Mask, ranks_within
from loopplan.models.closed_loop_mrp.network.course import noise
from loopplan.models.closed_loop_mrp.trial.links import Links

# Each cut can leave a parent without lead time short in turn, so there is one for each level of a BOM.
_MOST_CUTS = 30
# A third round would add a quarter to the time, and change a mean cost by less than 0.01%.
_ROUNDS = 2


class Release:
    """The orders of one period, by process and future. What they take is certain, and what there is of it is not.

    `room` gives what there is of some rows, which grows with what the starts give at once. `lots` counts their setups.
    """

    def __init__(
        self, takes: Links, gives_at_once: Mask, room: Callable[[Indices, Draws], Draws], lots: Callable[[Draws], Draws]
    ) -> None:
        self._takes, self._gives_at_once, self._room, self._lots = takes, gives_at_once, room, lots
        self._rows, self._row_of = np.unique(takes.target, return_inverse=True)
        cells, shape = (self._row_of, takes.source), (len(self._rows), len(gives_at_once))
        self._per_unit = sparse.csr_array((takes.quantity[:, 0], cells), shape)
        self._per_lot = sparse.csr_array((takes.per_lot, cells), shape)
        self._per_lot.eliminate_zeros()
        self._inputs = (self._per_unit + self._per_lot).T.tocsr()

    def of(self, late: Draws, due: Draws) -> Draws:
        """Orders that are late go first. One that is held up leaves its other inputs to those that are not."""
        wanted, started = late + due, np.zeros_like(late)
        if not self._excess(wanted).any():
            return wanted
        if late.any():
            started = self._fitting(started, late * self._can_start(started, late))
        for _ in range(_ROUNDS):
            more = (wanted - started) * self._can_start(started, wanted)
            if not (more > noise(wanted)).any():
                break
            started = self._fitting(started, more)
        return started

    def _needed(self, starts: Draws) -> Draws:
        needed = self._per_unit @ starts
        return np.asarray(needed + self._per_lot @ self._lots(starts) if self._per_lot.nnz else needed)

    def _excess(self, starts: Draws) -> Draws:
        """By row, without what is only rounding."""
        needed = self._needed(starts)
        excess = needed - self._room(self._rows, starts)
        return np.where(excess > 2 * noise(needed), excess, 0)

    def _can_start(self, started: Draws, hoped_for: Draws) -> Draws:
        """Whether none of an order's inputs is used up, even with all that is hoped for from the others."""
        needed = self._needed(started)
        is_used_up = self._room(self._rows, hoped_for) - needed <= 2 * noise(needed)
        return np.asarray(self._inputs @ is_used_up.astype(float) == 0)

    def _fitting(self, started: Draws, more: Draws) -> Draws:
        """Cut back what is `more` until it fits. The last in line gives way wholly, so few orders are split."""
        for _ in range(_MOST_CUTS):
            excess = self._excess(started + more)
            is_involved = (excess.max(axis=1)[self._row_of] > 0) & (more.max(axis=1)[self._takes.source] > 0)
            if not is_involved.any():
                break
            links, excess = self._takes.take(is_involved), excess[self._row_of[is_involved]]
            units = claims = links.of(more)
            if links.per_lot.any():
                claims = (
                    units + links.per_lot[:, None] * (self._lots(started + more) - self._lots(started))[links.source]
                )
            through = claims.cumsum(axis=0)
            behind = through[np.searchsorted(links.target, links.target, "right") - 1] - through
            cut = np.where(excess > 0, excess - behind, 0)
            more = _scaled(more, links.source, (1 - cut / np.maximum(units, 1e-100)).clip(0, 1))
            if not self._gives_at_once[links.source].any():
                break
        return started + more


def _scaled(amounts: Draws, rows: Indices, shares: Draws) -> Draws:
    """Each row by the least of its shares."""
    ranks, least = ranks_within(rows), np.ones_like(amounts)
    for rank in range(ranks.max() + 1):
        distinct = ranks == rank
        least[rows[distinct]] = np.minimum(least[rows[distinct]], shares[distinct])
    return amounts * least
