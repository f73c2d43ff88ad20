"""What is left when no rule ties one item to another: each is solved exactly, and all of a kind at once."""

from typing import NamedTuple

import numpy as np

from loopplan.models.closed_loop_mrp.network.arrays import Grid, Indices, folded

_MOST_ITEMS = 1500


class Lots(NamedTuple):
    cost: float
    good: Grid  # by item, route and period of arrival
    setups: Grid


def cheapest_cover(needed: Grid, unit: Grid, setup: Grid, late: Grid) -> Lots:
    """Lots without limits that meet running totals of need, or fall behind them at the price `late` for a period.

    This is Zangwill's (1969) recursion. The prices are by item, route and period of arrival, and none is negative.
    """
    chunks = [slice(start, start + _MOST_ITEMS) for start in range(0, len(needed), _MOST_ITEMS)]
    costs, goods, setups = zip(*(_cover(needed[c], unit[c], setup[c], late[c]) for c in chunks), strict=True)
    return Lots(sum(costs), np.concatenate(goods), np.concatenate(setups))


def _cover(needed: Grid, unit: Grid, setup: Grid, late: Grid) -> Lots:
    items, routes, periods = unit.shape
    item = np.arange(items)
    # With one more period in front, and periods first, so that the rows of a step lie together in memory.
    need, waited, waited_for = (
        np.vstack([np.zeros(items), grid.T]) for grid in (needed, late.cumsum(1), (late * needed).cumsum(1))
    )
    unit, setup = (np.ascontiguousarray(grid.transpose(2, 1, 0)) for grid in (unit, setup))
    # A lot for t serves the periods from `first` to some last one. `opening` is its cost but for the units up to that.
    covered, opening = np.zeros((periods + 1, items)), np.zeros((periods, routes, items))
    behind = np.zeros((periods + 1, items))
    first, lot = np.zeros((periods, routes, items), np.intp), np.zeros((periods + 1, items), np.intp)
    for t in range(periods):
        options = behind[: t + 1, None] - need[: t + 1, None] * (waited[t] + unit[t])
        first[t] = options.argmin(axis=0)
        opening[t] = np.take_along_axis(options, first[t][None], 0)[0] + waited_for[t] + setup[t]
        options = (opening[: t + 1] + unit[: t + 1] * need[t + 1]).reshape(-1, items)
        best = options.argmin(axis=0)
        is_idle = (need[t + 1] == need[t]) & (covered[t] <= options[best, item])
        covered[t + 1], lot[t + 1] = np.where(is_idle, covered[t], options[best, item]), np.where(is_idle, -1, best)
        behind[t + 1] = covered[t + 1] + need[t + 1] * waited[t + 1] - waited_for[t + 1]
    endings = behind + waited_for[-1] - need * waited[-1]
    end, good, setups = endings.argmin(axis=0), np.zeros((items, routes, periods)), np.zeros((items, routes, periods))
    cost = float(endings[end, item].sum())
    while len(item := item[end > 0]):
        end = end[end > 0]
        has_lot, (period, route) = lot[end, item] >= 0, np.divmod(lot[end, item], routes)
        start, cells = (
            np.where(has_lot, first[period, route, item], end - 1),
            (item[has_lot], route[has_lot], period[has_lot]),
        )
        good[cells] += (need[end, item] - need[start, item])[has_lot]
        setups[cells], end = 1, start
    return Lots(cost, good, setups)


def cheapest_waits(demand: Grid, price: Grid, may_wait: Grid) -> tuple[float, Grid]:
    """Each unit of demand waits for as long as that pays, at a price by period. Returns the cost and the backlog."""
    gain, waits = np.zeros((len(demand), demand.shape[1] + 1)), np.zeros(demand.shape, bool)
    for t in range(demand.shape[1] - 1, -1, -1):
        gain[:, t] = np.minimum(0, price[:, t] + gain[:, t + 1]) * (may_wait[:, t] > 0)
    waits, backlog = gain < 0, np.zeros_like(demand)
    for t in range(demand.shape[1]):
        backlog[:, t] = ((backlog[:, t - 1] if t else 0) + demand[:, t]) * waits[:, t]
    return float((demand * gain[:, :-1]).sum()), backlog


class Fates(NamedTuple):
    """What becomes of a return that is in stock in each period, and what that gains."""

    gain: Grid  # 0 or less
    option: Indices  # to start in that period, or -1 to keep it

    @classmethod
    def of(cls, price: Grid, stock: Indices, stocks: int) -> "Fates":
        """`price` is that of each option's start, and `stock` the returns that it takes."""
        cheapest = folded(np.minimum, price, stock, stocks, np.inf)
        gain = np.minimum(0, np.minimum.accumulate(cheapest[:, ::-1], axis=1)[:, ::-1])
        is_best = (price == gain[stock]) & (price < 0)
        option = folded(np.maximum, np.where(is_best, np.arange(len(price))[:, None], -1), stock, stocks, -1)
        return cls(gain, option.astype(np.intp))

    def starts(self, arriving: Grid, options: int) -> Grid:
        starts, stock = np.zeros((options, arriving.shape[1])), np.zeros(len(arriving))
        for t in range(arriving.shape[1] if options else 0):
            stock += arriving[:, t]
            goes = self.option[:, t] >= 0
            starts[self.option[goes, t], t], stock[goes] = stock[goes], 0
        return starts
