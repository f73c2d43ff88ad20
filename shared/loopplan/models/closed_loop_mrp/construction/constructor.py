"""The plans that are constructed for one set of prices, from the quickest to the best."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from loopplan.models.closed_loop_mrp.construction import prices as pricing
from loopplan.models.closed_loop_mrp.construction.batches import Batch, batches_of
from loopplan.models.closed_loop_mrp.construction.explosion import Explosion, Outset, Rule
from loopplan.models.closed_loop_mrp.construction.lot_sizes import cheapest_lots, lot_for_lot, within_capacity
from loopplan.models.closed_loop_mrp.construction.recovery import Recovery
from loopplan.models.closed_loop_mrp.construction.release import Release, Stage, stages_of
from loopplan.models.closed_loop_mrp.network.arrays import Grid, Vector, folded, summed
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import Network
from loopplan.models.closed_loop_mrp.network.totals import Totals

# How far the worth of parts moves towards what the last plan shows. All the way, parents and parts chase each other.
_LEARNING = 0.6


class Constructor:
    def __init__(self, network: Network) -> None:
        self.network = network

    @cached_property
    def _levels(self) -> list[Batch]:
        return batches_of(self.network)

    @cached_property
    def _stages(self) -> list[Stage]:
        return stages_of(self.network)

    def plans(self, prices: Totals) -> Iterator[Course]:
        """Without end. Each is the best that its rules of thumb give, so a later one is usually better, but not always."""
        outset = self._outset(prices)
        for course in self._lot_for_lot(outset):
            yield course
        yield from self._in_economical_lots(self._with_recovery(outset, course.starts), course)

    def _lot_for_lot(self, outset: Outset) -> Iterator[Course]:
        """For customers alone, which shows what is spare, and then with safety stocks filled from that."""
        if not self.network.processes.is_lot.all():
            recovery = Recovery(self.network, outset.prices, outset.value, functools.partial(self._explode, outset))
            outset = self._with_recovery(outset, recovery.run())
        yield (course := self._plan(replace(outset, floor=np.zeros_like(outset.floor)), self._levels, lot_for_lot))
        if outset.floor.any():
            yield self._plan(replace(outset, earlier=course.starts, reach=_reach(course)), self._levels, lot_for_lot)

    def _in_economical_lots(self, outset: Outset, course: Course) -> Iterator[Course]:
        """The first fills empty resources. Each later one answers to the load and the lots of the one before it."""
        turns, asked = batches_of(self.network, outset.prices.stock), outset.demand
        yield (course := self._plan(replace(outset, reach=_reach(course)), turns, cheapest_lots))
        if course.backlog.any() and np.isfinite(self.network.resources.most_load).any():
            served = replace(outset, reach=_reach(course), demand=course.by_item(course.served))
            yield (course := self._plan(served, turns, cheapest_lots))
        # Planning for the deliveries that proved possible spares parts that would only wait for a late parent.
        for aims_on_time in itertools.cycle((True, False)):
            outset = replace(
                outset,
                demand=asked if aims_on_time else course.by_item(course.served),
                earlier=course.starts,
                worth=outset.worth + _LEARNING * (pricing.marginal_worth(course, outset.prices) - outset.worth),
                reach=_reach(course),
            )
            yield (course := self._plan(outset, turns, cheapest_lots))

    def _plan(self, outset: Outset, batches: list[Batch], rule: Rule) -> Course:
        wished = Explosion(self.network, outset).run(batches, lambda needed, terms: within_capacity(rule(needed, terms), terms))
        return self._released(wished, outset)

    def _outset(self, prices: Totals) -> Outset:
        network = self.network
        prices = pricing.usable(network, prices)
        value = pricing.values(network, prices)
        firm = network.firm_starts
        return Outset(
            prices,
            value,
            demand=_demand_worth_meeting(network, prices, value),
            floor=_floors_worth_keeping(network, prices, value),
            given=firm,
            earlier=firm,
            worth=np.repeat(value[:, None], network.periods, axis=1),
            reach=np.full(firm.shape, np.inf),
        )

    def _with_recovery(self, outset: Outset, starts: Grid) -> Outset:
        given = np.where(self.network.processes.is_lot[:, None], outset.given, starts)
        return replace(outset, given=given, earlier=given)

    def _explode(self, outset: Outset, recovery: Grid) -> Grid:
        return Explosion(self.network, self._with_recovery(outset, recovery)).run(self._levels, lot_for_lot)

    def _released(self, wished: Grid, outset: Outset) -> Course:
        """Customers first. If that dips into a safety stock, keeping the floors may bend fewer rules."""
        network, urgency = self.network, _urgency(self.network, outset.prices)
        course = Course(network, Release(network, wished, urgency, keeps_floors=False).run(self._stages))
        could_do_better = course.shortfalls.safety_shortfall and network.items.allowed.any()
        if could_do_better or not course.is_sound:
            careful = Course(network, Release(network, wished, urgency, keeps_floors=True).run(self._stages))
            return min(course, careful, key=lambda each: (not each.is_sound, each.shortfalls))
        return course


def _reach(course: Course) -> Grid:
    return course.starts.cumsum(axis=1) + pricing.room_ahead(course)


def _demand_worth_meeting(network: Network, prices: Totals, value: Vector) -> Grid:
    """By item. Where customers may wait beyond the horizon, the last of them can be cheaper to keep waiting."""
    queues = network.queues
    demand = queues.demand.copy()
    demand[:, 0] += queues.opening
    may_wait = np.isinf(network.items.allowed[queues.item, -1:])
    waits = may_wait & (prices.backlog[:, None] * network.periods_left < value[queues.item, None])
    return summed(demand * ~waits, queues.item, len(network.items))


def _floors_worth_keeping(network: Network, prices: Totals, value: Vector) -> Grid:
    items = network.items
    saved = (prices.missing - prices.stock * (1 - 1e-3)) * (items.floor > 0).sum(axis=1)
    is_free = (value == 0) & (prices.stock == prices.stock.min())
    return np.asarray(items.floor * (items.is_floor_firm | (saved >= value) | is_free)[:, None])


def _urgency(network: Network, prices: Totals) -> Vector:
    """For each process, what it costs to keep waiting the dearest customer whom it serves."""
    queues, processes, arcs = network.queues, network.processes, network.takes.arcs
    may_not_wait = network.items.allowed[queues.item, 0] == 0
    waiting = prices.backlog + may_not_wait * queues.weight * (1 + 1e3 * prices.backlog.max(initial=0))
    urgency = folded(np.maximum, waiting, queues.item, len(network.items), 0)
    for _ in range(min(network.items.depth.max(), 8)):
        np.maximum.at(urgency, arcs.target, urgency[processes.item[arcs.source]])
    return urgency[processes.item]
