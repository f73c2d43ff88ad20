"""The plan from before a planner's changes, made to fit them."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from loopplan.figures import NOTHING
from loopplan.models.closed_loop_mrp.construction.resizing import resized, with_firm_orders
from loopplan.models.closed_loop_mrp.network.arrays import Grid, Mask, from_now_on, summed
from loopplan.models.closed_loop_mrp.network.course import Course, beyond
from loopplan.models.closed_loop_mrp.network.network import PRODUCT, Network
from loopplan.models.closed_loop_mrp.network.totals import Totals
from loopplan.models.closed_loop_mrp.search.standing import Standing
from loopplan.solving.budget import Budget
from loopplan.solving.plan import Earlier

# A change bears on the lots that cover the periods around it, and few lots cover more than this.
_COVER = 4
_ROUNDS = 3
# A load that grows by no more than this share is no reason to move the other lots on its resource.
_SLIGHT = 0.02
# Altering one more order is worth a planner's trouble if it saves this share of what an order costs on average.
_NUISANCE = 0.02


@contextmanager
def close_to(earlier: Earlier, standing: Standing, budget: Budget) -> Iterator[None]:
    """Offers the earlier plan with what the changes call for. Meanwhile, a search alters it only near them."""
    before = _starts(standing.memory.network, earlier)

    def altered(course: Course) -> int:
        return int(np.count_nonzero(beyond(course.starts, before) + beyond(before, course.starts)))

    def upheaval(held: Course, offered: Course) -> float:
        return _NUISANCE * standing.size / max(1, len(earlier.orders)) * max(0, altered(offered) - altered(held))

    freedom, standing.upheaval = (standing.zone, standing.upheaval), upheaval
    standing.zone = _adapt(standing, earlier, before, budget)
    yield
    standing.zone, standing.upheaval = freedom


def _adapt(standing: Standing, earlier: Earlier, before: Grid, budget: Budget) -> Mask:
    """Returns the items and periods that the changes may bear on."""
    network = standing.memory.network
    more_demand = _more_demand(network, earlier)
    overruled = _differing(network, with_firm_orders(network, before), before)
    changed = (more_demand != 0) | overruled
    is_changed = changed.any(axis=1)
    plans = (
        each for kept in _lots_to_keep(overruled) for each in _fitted(standing, before, more_demand, is_changed, kept)
    )
    course, wished = _best_of(plans, standing, budget)
    delayed = _differing(network, np.where(network.processes.is_lot[:, None], course.starts, wished), wished)
    return _around(network, changed | delayed | _starting_on(network, _strained(course, before, earlier), before))


def _lots_to_keep(overruled: Mask) -> Iterator[Mask]:
    """An item's earlier lots can make up for an order that was changed, or stay as they are and let others wait."""
    yield np.zeros_like(overruled)
    if overruled.any():
        yield from_now_on(overruled.astype(float)) > 0


def _best_of(plans: Iterator[tuple[Course, Grid]], standing: Standing, budget: Budget) -> tuple[Course, Grid]:
    standing.offer((best := next(plans))[0])
    while not (standing.has_plan and budget.is_spent) and (other := next(plans, None)):
        best = other if standing.offer(other[0]) else best
    return best


def _strained(course: Course, before: Grid, earlier: Earlier) -> Mask:
    """By resource and period: where there is more overtime, and in or next to a period whose capacity was changed."""
    network = course.network
    load_before = network.runs.of(before) + network.sets_up.of(network.lots_in(before))
    is_strained = course.load > (1 + _SLIGHT) * np.maximum(load_before, network.resources.capacity) + NOTHING
    for resource, period in earlier.capacities:
        is_strained[network.resources.id == resource, max(0, period - 2) : period + 1] = True
    return is_strained


def _fitted(
    standing: Standing, before: Grid, more_demand: Grid, is_changed: Mask, kept: Mask
) -> Iterator[tuple[Course, Grid]]:
    """Plans, each with the starts that were wished for. No lot is sized anew where its item is `kept`.

    Other deliveries bring other returns, and lots must make up for the recovery that falls away. So it takes rounds.
    """
    network, constructor = standing.memory.network, standing.memory.constructor
    decided, prices = with_firm_orders(network, before), Totals.split(network, standing.aim.concerns)
    for _ in range(_ROUNDS):
        is_given_otherwise = np.abs(network.gives.of(decided - before)).max(axis=1) > NOTHING
        items = network.inputs_of(np.flatnonzero(is_changed | is_given_otherwise))
        wished = resized(network, before, decided, more_demand, np.isin(range(len(kept)), items)[:, None] & ~kept)
        courses = constructor.topped_up(prices, wished, items)
        yield (plain := next(courses)), wished
        yield from zip(courses, itertools.repeat(wished))
        possible = np.where(network.processes.is_lot[:, None], decided, plain.starts)
        if not _differing(network, possible, decided).any():
            return
        decided = possible


def _starts(network: Network, earlier: Earlier) -> Grid:
    """An order names no route where there is only one."""
    processes, starts = network.processes, np.zeros(network.processes.firm.shape)
    keys = list(enumerate(zip(processes.action, network.items.id[processes.item], processes.route, strict=True)))
    number: dict[Any, int] = {(*key[:2], None): process for process, key in keys} | {key: n for n, key in keys}
    for order in earlier.orders:
        if (process := number.get((order["action"], order["item"], order["route"]))) is not None:
            starts[process, order["release_period"] - 1] += order["quantity"]
    return starts


def _more_demand(network: Network, earlier: Earlier) -> Grid:
    items, demand = network.items, summed(network.queues.demand, network.queues.item, len(network.items))
    before = demand.copy()
    for product, tables in earlier.records.items():
        [item] = np.flatnonzero((items.id == product) & (items.kind == PRODUCT))
        before[item] = 0
        for row in tables["product_stock"]:
            before[item, row["period"] - 1] = row["demand"]
    return beyond(demand, before) - beyond(before, demand)


def _starting_on(network: Network, cells: Mask, starts: Grid) -> Mask:
    """By item and period, what takes time in these cells of resources and periods."""
    time = network.runs.worth(cells.astype(float)) + network.sets_up.worth(cells.astype(float))
    return summed(time * starts, network.processes.item, len(network.items)) > 0


def _differing(network: Network, starts: Grid, others: Grid) -> Mask:
    return summed(beyond(starts, others) + beyond(others, starts), network.processes.item, len(network.items)) > 0


def _around(network: Network, changed: Mask) -> Mask:
    """The items with all that goes into them, from as long before as it takes to get that."""
    items, periods = changed.nonzero()
    zone = np.zeros_like(changed)
    if len(items):
        first = (periods - np.maximum(_COVER, network.first_supplied[items])).min()
        zone[network.inputs_of(items), max(0, first) : periods.max() + _COVER + 1] = True
    return zone
