"""How much more lead times would allow, with no regard to capacity, and which item is in the way of the rest."""

from typing import NamedTuple

import numpy as np

from loopplan.models.closed_loop_mrp.network.arrays import Grid, Vector, folded, most_so_far, shifted
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import Network


class Reach(NamedTuple):
    """Running totals. A hindrance is an item and the period in which it lacks, as item * periods + period."""

    stock: Grid  # by item, what could be in stock by each period
    starts: Grid  # by process, what there are parts to start
    stock_hindrance: Grid
    start_hindrance: Grid


def reach_of(network: Network, spare: Grid, share: Vector | float = 1) -> Reach:
    """From what is `spare` of each item without a new lot, of which each arc of `takes` gets this `share`."""
    processes, arcs, periods = network.processes, network.takes.arcs, network.periods
    stock, starts = spare.copy(), np.full(processes.firm.shape, np.inf)
    stock_hindrance, start_hindrance = np.arange(float(spare.size)).reshape(spare.shape), np.full(starts.shape, -1.0)
    depth, each = np.where(processes.is_lot, network.items.depth[processes.item], -1), share / arcs.quantity
    for level in np.unique(depth[processes.is_lot])[::-1]:
        own, is_line = np.flatnonzero(depth == level), (depth[arcs.source] == level) & (arcs.lag == 0)
        lines = arcs.take(is_line)
        parent = np.searchsorted(own, lines.source)
        allowed = np.where(lines.apply(periods), stock[lines.target] * each[is_line, None], np.inf)
        starts[own] = folded(np.minimum, allowed, parent, len(own), np.inf)
        scarcest = np.where(allowed == starts[lines.source], stock_hindrance[lines.target], -1)
        start_hindrance[own] = folded(np.maximum, scarcest, parent, len(own), -1)

        (items, item), is_open = np.unique(processes.item[own], return_inverse=True), processes.is_open[own]
        more = most_so_far(
            shifted(np.where(is_open, starts[own], 0) * processes.yield_[own, None], processes.lead_time[own])
        )
        stock[items] += folded(np.add, more, item, len(items), 0)
        hindrance = shifted(np.where(is_open, start_hindrance[own], -1), processes.lead_time[own], -1)
        hindrance = folded(np.maximum, hindrance, item, len(items), -1)
        stock_hindrance[items] = np.where(hindrance < 0, stock_hindrance[items], hindrance)
    return Reach(stock, starts, stock_hindrance, start_hindrance)


def reach_beyond(course: Course, share: Vector | float = 1) -> Reach:
    """On top of a plan, from the stock that it holds above its firm floors."""
    items = course.network.items
    return reach_of(course.network, np.maximum(0, course.stock - items.floor * items.is_floor_firm[:, None]), share)
