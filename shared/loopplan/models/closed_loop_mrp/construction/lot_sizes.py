"""Lot sizing by dynamic programming, for many items at once."""

from dataclasses import dataclass

import numpy as np

from loopplan.figures import NOTHING
from loopplan.models.closed_loop_mrp.data.sizing import Sizing
from loopplan.models.closed_loop_mrp.network.arrays import Grid, Vector

# A lot covers the needs of at most this many periods, so that the work grows with the horizon and not with its square.
_LONGEST_COVER = 64


@dataclass(frozen=True)
class Use:
    """Time that lots take on one of their resources, and what it costs beyond what is spare."""

    unit_time: Grid
    setup_time: Grid
    spare: Grid
    overtime_price: Grid
    possible: Grid  # with all the overtime that there is

    def time(self, quantity: Grid, lots: Grid) -> Grid:
        return self.unit_time * quantity + self.setup_time * lots


@dataclass(frozen=True)
class Terms:
    """Arrays by item, route and the period of arrival; the last axis has length 1 where the period does not matter."""

    sizing: Sizing
    yield_: Grid
    unit_price: Grid  # of a unit started, its parts, and holding its good units to the end; infinite if closed
    setup_price: Grid
    reach: Grid  # the good units, all told, for which there are parts by then
    uses: list[Use]
    # For a good unit that lacks parts or time. Such a lot is released late, and may keep a customer waiting.
    penalty: Grid


def cheapest_lots(needed: Grid, terms: Terms) -> Grid:
    """The starts, by item, route and period of arrival, that meet running totals of need.

    As in Wagner and Whitin's recursion, a lot covers the needs up to the next one. What its size leaves over is
    carried along, and is credited at its price when lots that end in the same period are compared.
    """
    items, periods = needed.shape
    item = np.arange(items)
    is_open = np.isfinite(terms.unit_price)
    unit_price, barred = np.where(is_open, terms.unit_price, 0), np.where(is_open, 0, np.inf)
    credit = np.nan_to_num((terms.unit_price / terms.yield_).min(axis=1), posinf=0)
    reach = np.maximum(terms.reach, needed[:, None, :])
    has_reach, has_limits = np.isfinite(reach.min(axis=(0, 1))), [np.isfinite(use.possible).any() for use in terms.uses]
    cost, supply = np.zeros((items, periods + 1)), np.zeros((items, periods + 1))
    first, route, size = (np.zeros((items, periods), kind) for kind in (np.intp, np.intp, float))
    for last in range(periods):
        span = slice(max(0, last + 1 - _LONGEST_COVER), last + 1)
        earlier, need = supply[:, None, span], needed[:, last, None, None]
        quantity = terms.sizing.covering((need - earlier) / terms.yield_)
        lots, supplied = terms.sizing.lots_in(quantity), earlier + terms.yield_ * quantity
        total = cost[:, None, span] + unit_price[..., span] * quantity + terms.setup_price[..., span] * lots
        total += np.where(lots, barred[..., span], 0)
        if has_reach[span].any():
            total += terms.penalty * np.maximum(0, supplied - np.maximum(reach[..., span], earlier))
        for use, has_limit in zip(terms.uses, has_limits, strict=True):
            time = use.time(quantity, lots)
            total += use.overtime_price * np.maximum(0, time - use.spare[..., span])
            if has_limit:
                total += terms.penalty * quantity * np.maximum(0, 1 - use.possible[..., span] / (time + NOTHING**2))
        left_over = np.minimum(supplied, needed[:, -1, None, None]) - need
        # Of equal choices, the latest period and the first route.
        ranked = (total - credit[:, min(last + 1, periods - 1), None, None] * left_over)[..., ::-1]
        route[:, last], back = np.divmod(ranked.reshape(items, -1).argmin(axis=1), ranked.shape[2])
        first[:, last], chosen = last - back, (item, route[:, last], -1 - back)
        cost[:, last + 1], supply[:, last + 1], size[:, last] = total[chosen], supplied[chosen], quantity[chosen]
    starts, last_ones = np.zeros(unit_price.shape), np.full(items, periods - 1)
    while len(item):
        starts[item, route[item, last_ones], first[item, last_ones]] = size[item, last_ones]
        last_ones = first[item, last_ones] - 1
        item, last_ones = item[last_ones >= 0], last_ones[last_ones >= 0]
    return starts


def lot_for_lot(needed: Grid, terms: Terms) -> Grid:
    """Each period's need just in time, on the cheapest route that can bring it."""
    starts, supply = np.zeros(terms.unit_price.shape), np.zeros(len(needed))
    for period in np.flatnonzero(np.diff(needed, prepend=0, axis=1).any(axis=0)).tolist():
        quantity = terms.sizing.covering((needed[:, period] - supply)[:, None, None] / terms.yield_)[..., 0]
        cost = terms.unit_price[..., period] * (quantity + NOTHING) + terms.setup_price[..., period]
        starts[..., period] = quantity * (cost.argmin(axis=1)[:, None] == np.arange(quantity.shape[1]))
        supply += (starts[..., period] * terms.yield_[..., 0]).sum(axis=1)
    return starts


def within_capacity(starts: Grid, terms: Terms) -> Grid:
    """What does not fit a hard capacity moves to another route or an earlier period. The first takes what is left."""
    lots = terms.sizing.lots_in(starts)
    if not any((use.time(starts, lots) > use.possible + NOTHING).any() for use in terms.uses):
        return starts
    is_open, fitting = np.isfinite(terms.unit_price), np.full(starts.shape, 1e15)
    for use in terms.uses:
        room = use.possible - use.setup_time * np.maximum(1, lots)
        fitting = np.minimum(fitting, np.where(room < 0, 0, room / np.maximum(use.unit_time, 1e-30)))
    fitting = terms.sizing.fitting(fitting) * is_open
    kept, waiting = np.minimum(starts, fitting), np.zeros(len(starts))
    excess = ((starts - kept) * terms.yield_).sum(axis=1)
    for period in range(int(np.flatnonzero(excess.any(axis=0)).max(initial=-1)), -1, -1):
        waiting += excess[:, period]
        for route in range(starts.shape[1]):
            waiting = _top_up(kept, fitting, waiting, terms, route, period)
    item = np.flatnonzero(waiting > NOTHING)
    period, route = np.divmod(is_open.transpose(0, 2, 1).reshape(len(starts), -1).argmax(axis=1)[item], starts.shape[1])
    kept[item, route, period] += waiting[item] / terms.yield_[item, route, 0]
    return np.asarray(terms.sizing.covering(kept))


def _top_up(starts: Grid, fitting: Grid, waiting: Vector, terms: Terms, route: int, period: int) -> Vector:
    """Adds to one start of each item as much of the waiting good units as fits. Returns those that still wait."""
    sizing, yield_ = Sizing(*(sizes[:, route, 0] for sizes in terms.sizing)), terms.yield_[:, route, 0]
    before = starts[:, route, period].copy()
    starts[:, route, period] = np.minimum(sizing.covering(before + waiting / yield_), fitting[:, route, period])
    return np.asarray(np.maximum(0, waiting - yield_ * (starts[:, route, period] - before)))
