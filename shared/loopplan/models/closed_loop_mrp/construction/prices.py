"""What things cost to a parent that takes them, and how far ahead it may take them."""

import numpy as np

from loopplan.figures import NOTHING
from loopplan.models.closed_loop_mrp.network.arrays import Grid, Mask, Vector, folded, least_from_now_on, shifted
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import Network
from loopplan.models.closed_loop_mrp.network.reach import reach_beyond
from loopplan.models.closed_loop_mrp.network.totals import Totals

# Overtime can usually be dodged by moving some lot, so a further unit is charged only this much of it.
_OVERTIME_SHARE = 0.2


def usable(network: Network, prices: Totals) -> Totals:
    """Prices as rules of thumb can use them: only disposal earns, a purchase is a start, and no stock is quite free."""
    started = np.where(network.processes.is_lot, np.maximum(0, prices.started), prices.started)
    started[network.accounts.order] += np.maximum(0, prices.purchased)
    prices = Totals(*(np.maximum(0, each) for each in prices))._replace(started=started)
    known = np.abs(prices.flat())
    return prices._replace(stock=prices.stock + 1e-6 * known[known > 0].min(initial=1))


def by_item(network: Network, by_process: Grid | Vector) -> Grid:
    """The least among each item's routes."""
    lots = network.lot_processes
    return folded(np.minimum, by_process[lots], network.processes.item[lots], len(network.items), np.inf)


def values(network: Network, prices: Totals, counts: Mask | bool = True) -> Vector:
    """What a good unit of each item costs on its cheapest route, with its parts. One that never `counts` is free."""
    processes, arcs = network.processes, network.takes.arcs
    each = arcs.quantity * (arcs.lag == 0) * arcs.apply(network.periods).mean(axis=1)
    barred = np.where(processes.is_open.any(axis=1), 0, np.inf)
    value = np.zeros(len(network.items))
    for _ in range(network.items.depth.max() + 1):
        parts = np.bincount(arcs.source, each * value[arcs.target], len(processes))
        value = np.nan_to_num(by_item(network, (prices.started + parts) / processes.yield_ + barred), posinf=0)
        value *= counts
    return value


def marginal_worth(course: Course, prices: Totals) -> Grid:
    """What one more unit of each item costs in each period, if it comes from one of the lots that the plan has already.

    A parent that pays these prices learns to start when its parts arrive.
    """
    network, processes = course.network, course.network.processes
    holding = prices.stock[:, None] * network.periods_left
    is_full = course.overtime > NOTHING
    own = prices.started[:, None] + network.runs.worth(is_full * prices.overtime[:, None] * _OVERTIME_SHARE)
    worth, closed = np.zeros_like(holding), np.where(course.starts > 0, 0, np.inf)
    for _ in range(min(network.items.depth.max(), 8) + 1):
        unit = shifted(
            (own + network.takes.worth(worth)) / processes.yield_[:, None] + closed, processes.lead_time, np.inf
        )
        to_the_end = np.minimum.accumulate(by_item(network, unit) + holding, axis=1)
        # Before its first lot an item comes out of stock, which that lot then replaces. Without any lot it is surplus.
        first = np.where(np.isfinite(to_the_end), to_the_end, -np.inf).max(axis=1, keepdims=True)
        worth = np.minimum(to_the_end, np.where(np.isfinite(first), first, 0)) - holding
    return np.asarray(worth)


def room_ahead(course: Course) -> Grid:
    """For each process, how much more it could have started by each period with parts that nobody else needs.

    Those who take an item share what is spare of it as they share its use.
    """
    arcs = course.network.takes.arcs
    use = arcs.quantity * (course.totals.started[arcs.source] + NOTHING)
    return least_from_now_on(reach_beyond(course, (use / np.bincount(arcs.target, use)[arcs.target])).starts)
