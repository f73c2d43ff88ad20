"""How much of what should start in a period can."""

from collections.abc import Callable

import numpy as np

from loopplan.core.futures import Draws
from loopplan.models.closed_loop_mrp.network.course import noise
from loopplan.models.closed_loop_mrp.trial.links import Links

# Each cut can leave a parent without lead time short in turn, so there is one for each level of a BOM.
_MOST_CUTS = 30
_MOST_REFILLS = 3


class Release:
    """The orders of one period, by process and future.

    `room` gives what there is of each row, which grows with what the starts give at once. `lots` counts their setups.
    """

    def __init__(self, takes: Links, room: Callable[[Draws], Draws], lots: Callable[[Draws], Draws]) -> None:
        self._takes, self._room, self._lots = takes, room, lots

    def of(self, late: Draws, due: Draws) -> Draws:
        """Orders that are late go first. One that is held up leaves its other inputs to those that are not."""
        wanted, started = late + due, np.zeros_like(late)
        if not len(self._takes) or not self._overdrawn(wanted).any():
            return wanted
        if late.any():
            started = self._fitting(started, late)
        started = self._fitting(started, wanted - started)
        for _ in range(_MOST_REFILLS):
            more = (wanted - started) * self._takes.least_by_source(self._has_room(started), len(started))
            if not (more > noise(wanted)).any():
                break
            started = self._fitting(started, more)
        return started

    def _needs(self, starts: Draws) -> tuple[Draws, Draws]:
        """By link: for the units, and for their setups."""
        takes = self._takes
        setups = takes.per_lot[:, None] * self._lots(starts)[takes.source] if takes.per_lot.any() else np.zeros((1, 1))
        return takes.of(starts), setups

    def _left(self, starts: Draws) -> tuple[Draws, Draws]:
        """For each row that is drawn on: what would remain of it, and what of that is only rounding."""
        needed = self._takes.summed(np.add(*self._needs(starts)))
        return self._room(starts)[self._takes.target[self._takes.firsts]] - needed, 2 * noise(needed)

    def _overdrawn(self, starts: Draws) -> Draws:
        left, rounding = self._left(starts)
        return np.where(left < -rounding, -left, 0)

    def _has_room(self, starts: Draws) -> Draws:
        left, rounding = self._left(starts)
        return (left > rounding)[self._takes.runs].astype(float)

    def _fitting(self, started: Draws, more: Draws) -> Draws:
        """Cut back what is `more` until it fits. The last in line gives way wholly, so few orders are split."""
        takes, (_, set_up) = self._takes, self._needs(started)
        lasts = np.append(takes.firsts[1:], len(takes)) - 1
        for _ in range(_MOST_CUTS):
            if not (excess := self._overdrawn(started + more)).any():
                break
            units = takes.of(more)
            through = (units + self._needs(started + more)[1] - set_up).cumsum(axis=0)
            # What the links behind each one cannot make up for.
            cut = excess[takes.runs] - (through[lasts][takes.runs] - through)
            is_cut = (excess[takes.runs] > 0) & (cut > 0)
            kept = np.where(is_cut, 1 - np.divide(cut, units, out=np.ones_like(cut), where=is_cut & (units > cut)), 1)
            more = more * takes.least_by_source(kept, len(more))
        return started + more
