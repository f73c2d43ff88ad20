"""The plans that are constructed for one set of prices, from the quickest to the best."""

import dataclasses
import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from loopplan.models.closed_loop_mrp.construction import prices as pricing
from loopplan.models.closed_loop_mrp.construction.batches import Batch, batches_of
from loopplan.models.closed_loop_mrp.construction.explosion import Explosion, Outset
from loopplan.models.closed_loop_mrp.construction.lot_sizes import Terms, cheapest_lots, lot_for_lot, within_capacity
from loopplan.models.closed_loop_mrp.construction.recovery import Recovery
from loopplan.models.closed_loop_mrp.construction.release import Release, Stage, stages_of
from loopplan.models.closed_loop_mrp.network.arrays import Grid, Vector, folded, summed
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import Network
from loopplan.models.closed_loop_mrp.network.totals import Totals


class Constructor:
    def __init__(self, network: Network) -> None:
        self.network = network

    @cached_property
    def _levels(self) -> list[Batch]:
        return batches_of(self.network, take_turns=False)

    @cached_property
    def _turns(self) -> list[Batch]:
        return batches_of(self.network, take_turns=True)

    @cached_property
    def _stages(self) -> list[Stage]:
        return stages_of(self.network)

    def plans(self, prices: Totals) -> Iterator[Course]:
        for course in self.first_plans(prices):
            yield course
        yield from self.better_plans(prices, course)

    def first_plans(self, prices: Totals) -> Iterator[Course]:
        """Lot for lot: for customers alone, which shows what is spare, and then with safety stocks filled from that."""
        outset = self._outset(prices)
        if not self.network.processes.is_lot.all():
            recovery = Recovery(self.network, outset.prices, outset.value, lambda starts: self._explode(outset, starts))
            outset = self._with_recovery(outset, recovery.run())
        bare = dataclasses.replace(outset, floor=np.zeros_like(outset.floor))
        yield (course := self._released(Explosion(self.network, bare).run(self._levels, _just_in_time), outset))
        if outset.floor.any():
            outset = dataclasses.replace(outset, earlier=course.starts, reach=_reach(course))
            yield self._released(Explosion(self.network, outset).run(self._levels, _just_in_time), outset)

    def better_plans(self, prices: Totals, course: Course, worth: Grid | None = None) -> Iterator[Course]:
        """Without end: each sizes its lots for the load, the spare parts and the prices that the one before it leaves."""
        outset = self._with_recovery(self._outset(prices), course.starts)
        if worth is not None:
            outset = dataclasses.replace(outset, worth=worth)
        for number in itertools.count():
            if number:
                outset = dataclasses.replace(outset, worth=(1-BLEND[0])*outset.worth+BLEND[0]*pricing.marginal_worth(course, outset.prices))
            outset = dataclasses.replace(outset, earlier=course.starts, reach=_reach(course))
            yield (course := self._released(Explosion(self.network, outset).run(self._turns, _economical), outset))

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
        return dataclasses.replace(outset, given=given, earlier=given)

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


def _just_in_time(needed: Grid, terms: Terms) -> Grid:
    return within_capacity(lot_for_lot(needed, terms), terms)


def _economical(needed: Grid, terms: Terms) -> Grid:
    return within_capacity(cheapest_lots(needed, terms), terms)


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
BLEND=[1]
