"""Net change: an earlier plan's lots keep their periods, and grow or shrink by what is now taken more or less."""

import itertools

import numpy as np

from loopplan.models.closed_loop_mrp.network.arrays import Grid, Mask, Vector, most_so_far, summed
from loopplan.models.closed_loop_mrp.network.network import Network


def with_firm_orders(network: Network, before: Grid) -> Grid:
    allowed = np.maximum(network.processes.sizing().covering(before), network.firm_starts)
    return np.where(network.processes.is_open, allowed, network.processes.firm)


def resized(network: Network, before: Grid, decided: Grid, more_demand: Grid, is_free: Mask) -> Grid:
    """The `decided` starts, with the lots from `before` sized anew where their item `is_free`, parents first."""
    stocks, processes, starts = network.items, network.processes, decided.copy()
    items, sizable = np.flatnonzero(is_free.any(axis=1)), (before > 0) & processes.is_open & is_free[processes.item]
    demand = summed(network.queues.demand, network.queues.item, len(stocks))
    given = stocks.opening - np.bincount(network.queues.item, network.queues.opening, len(stocks))
    had = network.makes.of(before).cumsum(axis=1)
    settled = network.makes.of(np.where(sizable, network.firm_starts, decided)).cumsum(axis=1)
    for depth in np.unique(stocks.depth[items]):
        taken, taken_before = (network.takes.of(each) - network.gives.of(each) for each in (starts, before))
        need = most_so_far((demand + taken - stocks.receipts).cumsum(axis=1) - given[:, None] + stocks.floor)
        more = (more_demand + taken - taken_before).cumsum(axis=1)
        # Spare stock is used before a lot grows, and what the plan built ahead or left short stays so.
        wanted = np.clip(need, had + np.minimum(0, more), had + np.maximum(0, more))
        wanted = most_so_far(np.where(more < 0, np.minimum(wanted, need[:, -1:]), wanted) - settled)
        for item in items[stocks.depth[items] == depth]:
            _cover(network, starts, sizable, item, wanted[item])
    return starts


def _cover(network: Network, starts: Grid, sizable: Mask, item: int, wanted: Vector) -> None:
    """Each lot brings what is wanted until the next. Of lots that arrive together, only the last changes."""
    processes, supplied = network.processes, 0.0
    own = np.flatnonzero((processes.item == item) & processes.is_lot)
    routes, periods = np.nonzero(sizable[own])
    lots = sorted(np.column_stack([periods + processes.lead_time[own[routes]], own[routes], periods]).tolist())
    for (due, process, period), (next_due, *_) in itertools.pairwise([*lots, (network.periods, 0, 0)]):
        firm, yield_ = network.firm_starts[process, period], processes.yield_[process]
        if due < next_due:
            lacking = max(0, wanted[min(next_due, network.periods) - 1] - supplied)
            starts[process, period] = processes.sizing(process).covering(firm + lacking / yield_)
        supplied += yield_ * (starts[process, period] - firm)
