"""The plans that are constructed for one set of prices, from the quickest to the best."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from loopplan.models.closed_loop_mrp.construction import prices as pricing
from loopplan.models.closed_loop_mrp.construction.batches import Batch, batches_of
from loopplan.models.closed_loop_mrp.construction.explosion import Explosion, Outset, Rule
from loopplan.models.closed_loop_mrp.construction.lot_sizes import cheapest_lots, lot_for_lot, within_capacity
from loopplan.models.closed_loop_mrp.construction.recovery import Recovery
from loopplan.models.closed_loop_mrp.construction.release import Release
from loopplan.models.closed_loop_mrp.construction.stages import Stage, stages_of
from loopplan.models.closed_loop_mrp.network.arrays import (
    Grid,
    Indices,
    Vector,
    folded,
    increments,
    most_so_far,
    summed,
)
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
        """Without end. They follow rules of thumb, so a later one is usually better, but not always."""
        passes = _Passes(self.network, self._stages, _outset(self.network, prices))
        yield from passes.lot_for_lot(self._levels)
        yield from passes.in_economical_lots()

    def topped_up(self, prices: Totals, starts: Grid, items: Indices) -> Iterator[Course]:
        """A plan that is given, delayed where it must be, and with further lots for what parents lack.

        The second also has lots for these items' customers who can wait no longer, and the third for all of them.
        """
        stocks, outset = self.network.items, replace(_outset(self.network, prices), given=starts, earlier=starts)
        passes, is_named = _Passes(self.network, self._stages, outset), np.isin(range(len(stocks)), items)[:, None]
        pressing = increments(most_so_far(np.maximum(0, outset.demand.cumsum(axis=1) - stocks.allowed)))
        nothing = np.zeros_like(pressing)
        for demand, floor in (
            (nothing, nothing),
            (pressing, stocks.floor * stocks.is_floor_firm[:, None]),
            (outset.demand, outset.floor),
        ):
            own = replace(outset, demand=demand * is_named, floor=floor * is_named)
            yield passes.released(own, self._levels, cheapest_lots, self.network.firm_starts)


class _Passes:
    """Each explodes the demand and releases the lots, and knows the plan before it."""

    course: Course
    least_bending: Course

    def __init__(self, network: Network, stages: list[Stage], outset: Outset) -> None:
        self.network, self.stages, self.outset = network, stages, outset
        self.urgency = _urgency(network, outset.prices)
        # In this many first periods, the plan is committed to the lots that have bent the rules least.
        self.committed = 0

    def lot_for_lot(self, levels: list[Batch]) -> Iterator[Course]:
        """For customers alone, which shows what is spare, and then with safety stocks filled from that."""
        if not self.network.processes.is_lot.all():
            self._plan_recovery(levels)
        bare = replace(self.outset, floor=np.zeros_like(self.outset.floor))
        self.course = self.least_bending = self.released(bare, levels, lot_for_lot, self.network.firm_starts)
        yield self.course
        if self.outset.floor.any():
            yield self._next(levels, lot_for_lot, earlier=self.course.starts)
        self.outset = self._with_recovery(self.course.starts)

    def in_economical_lots(self) -> Iterator[Course]:
        """The first fills empty resources. Each later one answers to the load and the lots of the one before it."""
        prices, worth = self.outset.prices, self.outset.worth
        turns = batches_of(self.network, prices.stock)
        yield self._next(turns, cheapest_lots)
        if self.course.backlog.any() and self.network.resources.is_hard.any():
            yield self._next(turns, cheapest_lots, demand=self._served)
        # Planning for the deliveries that proved possible spares parts that would only wait for a late parent.
        for aims_on_time in itertools.cycle((True, False)):
            worth = worth + _LEARNING * (pricing.marginal_worth(self.course, prices) - worth)
            demand = self.outset.demand if aims_on_time else self._served
            yield self._next(turns, cheapest_lots, demand=demand, earlier=self.course.starts, worth=worth)

    @property
    def _served(self) -> Grid:
        return self.course.by_item(self.course.served)

    def _plan_recovery(self, levels: list[Batch]) -> None:
        def explode(recovery: Grid) -> Grid:
            return Explosion(self.network, self._with_recovery(recovery)).run(levels, lot_for_lot)

        self.outset = self._with_recovery(Recovery(self.network, self.outset.prices, self.outset.value, explode).run())

    def _with_recovery(self, starts: Grid) -> Outset:
        given = np.where(self.network.processes.is_lot[:, None], self.outset.given, starts)
        return replace(self.outset, given=given, earlier=given)

    def _next(self, batches: list[Batch], rule: Rule, **changes: Any) -> Course:
        """Parts are scarcest before new ones can arrive. If a pass bends more, those periods keep what bent least."""
        outset = replace(
            self.outset, reach=self.course.starts.cumsum(axis=1) + pricing.room_ahead(self.course), **changes
        )
        course = self._committed(outset, batches, rule)
        if (
            course.shortfalls.compared_with(self.least_bending.shortfalls) > 0
            and (scarce := _scarce_periods(course)) > self.committed
        ):
            self.committed = scarce
            course = self._committed(outset, batches, rule)
        # Committing to each pass's additions in turn would pile them up.
        is_open = rule is lot_for_lot or not self.committed
        if is_open and course.is_sound and course.shortfalls.compared_with(self.least_bending.shortfalls) < 0:
            self.least_bending = course
        self.course = course
        return course

    def _committed(self, outset: Outset, batches: list[Batch], rule: Rule) -> Course:
        is_committed = (np.arange(self.network.periods) < self.committed) & self.network.processes.is_lot[:, None]
        firm = np.where(is_committed, self.least_bending.starts, self.network.firm_starts)
        return self.released(replace(outset, given=np.where(is_committed, firm, outset.given)), batches, rule, firm)

    def released(self, outset: Outset, batches: list[Batch], rule: Rule, firm: Grid) -> Course:
        """Customers first. If that dips into a safety stock, keeping the floors may bend fewer rules."""
        wished = Explosion(self.network, outset).run(
            batches, lambda needed, terms: within_capacity(rule(needed, terms), terms)
        )

        def course_of(*, keeps_floors: bool) -> Course:
            release = Release(self.network, wished, firm, self.urgency, keeps_floors=keeps_floors)
            return Course(self.network, release.run(self.stages))

        course = course_of(keeps_floors=False)
        if course.is_sound and not (course.shortfalls.safety_shortfall and outset.floor.any()):
            return course
        return min(course, course_of(keeps_floors=True), key=lambda each: (not each.is_sound, each.shortfalls))


def _scarce_periods(course: Course) -> int:
    """How many first periods have shortfalls that lead times could be behind."""
    network = course.network
    shortfalls = course.unfirm, course.overdue, course.missing[network.items.is_floor_firm]
    is_short = np.any([amounts.any(axis=0) for amounts in shortfalls], axis=0)
    out_of_reach = network.first_supplied[network.first_supplied < network.periods].max(initial=0)
    return int(np.flatnonzero(is_short[:out_of_reach]).max(initial=-1)) + 1


def _outset(network: Network, prices: Totals) -> Outset:
    prices = pricing.usable(network, prices)
    value = pricing.values(network, prices)
    return Outset(
        prices,
        value,
        demand=_demand_worth_meeting(network, prices, value),
        floor=_floors_worth_keeping(network, prices, value),
        given=network.firm_starts,
        earlier=network.firm_starts,
        worth=np.repeat(value[:, None], network.periods, axis=1),
        reach=np.full(network.firm_starts.shape, np.inf),
    )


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
