"""The plan from before a planner's changes, made to fit them."""

from typing import Any

import numpy as np

from loopplan.models.closed_loop_mrp.network.arrays import Grid, Mask, summed
from loopplan.models.closed_loop_mrp.network.course import beyond
from loopplan.models.closed_loop_mrp.network.network import PRODUCT, Network
from loopplan.models.closed_loop_mrp.network.totals import Totals
from loopplan.models.closed_loop_mrp.search.standing import Standing
from loopplan.solving.plan import Earlier

# A change bears on the lots that cover the periods around it, and few lots cover more than this.
_COVER = 4


def adapt(standing: Standing, earlier: Earlier) -> Mask:
    """Offers the earlier plan with what the changes call for. Returns the items and periods that they may bear on."""
    network, processes = standing.memory.network, standing.memory.network.processes
    before = _starts(network, earlier)
    allowed = np.maximum(processes.sizing().covering(before), network.firm_starts)
    starts = np.where(processes.is_open, allowed, processes.firm)
    changed = _named(network, earlier, before) | _differing(network, starts, before)
    prices = Totals.split(network, standing.aim.concerns)
    for course in standing.memory.constructor.topped_up(prices, starts, network.inputs_of(changed.nonzero()[0])):
        standing.offer(course)
    return _around(
        network, changed | _differing(network, standing.course.starts if standing.course else starts, before)
    )


def _starts(network: Network, earlier: Earlier) -> Grid:
    """An order names no route where there is only one."""
    processes, starts = network.processes, np.zeros(network.processes.firm.shape)
    keys = list(enumerate(zip(processes.action, network.items.id[processes.item], processes.route, strict=True)))
    number: dict[Any, int] = {(*key[:2], None): process for process, key in keys} | {key: n for n, key in keys}
    for order in earlier.orders:
        if (process := number.get((order["action"], order["item"], order["route"]))) is not None:
            starts[process, order["release_period"] - 1] += order["quantity"]
    return starts


def _named(network: Network, earlier: Earlier, starts: Grid) -> Mask:
    """By item and period: the demand that was changed, and what starts on a resource whose capacity was."""
    items, named = network.items, np.zeros((len(network.items), network.periods), bool)
    for product, period in earlier.demand:
        named[(items.id == product) & (items.kind == PRODUCT), period - 1] = True
    for resource, period in earlier.capacities:
        for arcs in (network.runs.arcs, network.sets_up.arcs):
            users = arcs.source[network.resources.id[arcs.target] == resource]
            is_near = starts[users, max(0, period - 2) : period + 1].any(axis=1)
            named[network.processes.item[users[is_near]], period - 1] = True
    return named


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
