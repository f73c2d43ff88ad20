"""What the plan would like to start: each item's lots for what its parents and customers take, from the top down."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loopplan.models.closed_loop_mrp.construction.batches import Batch
from loopplan.models.closed_loop_mrp.construction.lot_sizes import Terms, Use
from loopplan.models.closed_loop_mrp.data.sizing import Sizing
from loopplan.models.closed_loop_mrp.network.arrays import (
    Grid,
    Vector,
    least_from_now_on,
    most_so_far,
    ranks_within,
    shifted,
)
from loopplan.models.closed_loop_mrp.network.course import recycling
from loopplan.models.closed_loop_mrp.network.flows import Arcs
from loopplan.models.closed_loop_mrp.network.network import MATERIAL, Network
from loopplan.models.closed_loop_mrp.network.totals import Totals

Rule = Callable[[Grid, Terms], Grid]


@dataclass(frozen=True)
class Outset:
    """What an explosion starts from."""

    prices: Totals
    value: Vector  # of a unit of each item
    demand: Grid  # by item
    floor: Grid
    given: Grid  # starts that are decided: firm orders and recovery
    earlier: Grid  # the starts of an earlier plan, whose load and by-products stand in for lots yet to be sized
    worth: Grid  # of each item to a parent that takes it
    reach: Grid  # by process, all that it can have started by each period


class Explosion:
    def __init__(self, network: Network, outset: Outset) -> None:
        self.network, self.outset = network, outset
        items, self.starts = network.items, outset.earlier.copy()
        self.change = items.receipts - outset.demand + network.gives.of(self.starts) - network.takes.of(outset.given)
        self.change += network.makes.of(outset.given)
        self.load = network.runs.of(self.starts) + network.sets_up.of(network.lots_in(self.starts))
        self.unit_price = outset.prices.started[:, None] + network.takes.worth(outset.worth)
        self._has_recycled = False

    def run(self, batches: list[Batch], rule: Rule) -> Grid:
        for batch in batches:
            if self.network.items.kind[batch.items[0]] == MATERIAL and not self._has_recycled:
                self._recycle()
            self._size(batch, rule)
        return self.starts

    def _recycle(self) -> None:
        accounts, self._has_recycled = self.network.accounts, True
        waste = self.network.gathers.of(self.starts)
        recycled, _ = recycling(accounts, waste, np.zeros(waste.shape, bool))
        self.change[accounts.item] += accounts.recovered_share[:, None] * recycled

    def _size(self, batch: Batch, rule: Rule) -> None:
        given, earlier = self.outset.given[batch.processes], self.starts[batch.processes]
        self._occupy(batch, given, earlier)
        terms = self._terms(batch)
        lots = batch.by_start(rule(self._needed(batch, terms), terms))
        self.starts[batch.processes] = given + lots
        self._occupy(batch, given + lots, given)
        _add(self.change, batch.takes, -lots)
        _add(self.change, batch.gives, given + lots - earlier)

    def _occupy(self, batch: Batch, starts: Grid, in_place_of: Grid) -> None:
        sizing = self.network.processes.sizing(np.s_[batch.processes, None])
        _add(self.load, batch.runs, starts - in_place_of)
        _add(self.load, batch.sets_up, sizing.lots_in(starts) - sizing.lots_in(in_place_of))

    def _needed(self, batch: Batch, terms: Terms) -> Grid:
        """Safety stock is filled only once there are parts to spare. Nothing is needed before a lot can come.

        What is needed in a period that no lot can reach must come with the last lot before it.
        """
        short = -self.network.items.opening[batch.items, None] - self.change[batch.items].cumsum(axis=1)
        with_floor = np.minimum(short + self.outset.floor[batch.items], terms.reach.max(axis=1))
        can_arrive = np.asarray(np.isfinite(terms.unit_price).any(axis=1))
        needed = most_so_far(np.maximum(0, np.maximum(short, with_floor)) * np.logical_or.accumulate(can_arrive, 1))
        needed[:, :-1][~can_arrive[:, 1:]] = np.inf
        return most_so_far(least_from_now_on(needed) * can_arrive)

    def _terms(self, batch: Batch) -> Terms:
        network, outset, own = self.network, self.outset, batch.processes
        yield_, prices = batch.by_route(network.processes.yield_[own]), outset.prices
        unit_price = batch.by_arrival(np.where(network.processes.is_open[own], self.unit_price[own], np.inf), np.inf)
        unit_price += yield_ * prices.stock[batch.items, None, None] * network.periods_left
        has_setup = outset.given[own] == 0
        reach = np.maximum(0, outset.reach[own] - outset.given[own].cumsum(axis=1))
        dearest = prices.stock[batch.items] * network.periods + outset.value[batch.items]
        return Terms(
            Sizing(*map(batch.by_route, network.processes.sizing(own))),
            yield_,
            unit_price,
            setup_price=batch.by_arrival(prices.lots[own, None] * has_setup, 0),
            reach=np.broadcast_to((yield_ * batch.by_arrival(reach, 0)).sum(axis=1, keepdims=True), unit_price.shape),
            uses=self._uses(batch),
            penalty=3 * dearest[:, None, None],
        )

    def _uses(self, batch: Batch) -> list[Use]:
        """A route's first resource, its second and so on. Items that take their turn together share what is spare."""
        resources, count = self.network.resources, len(batch.processes)
        arcs = [np.stack([each.source, each.target, each.lag]) for each in (batch.runs, batch.sets_up)]
        (process, resource, lag), place = np.unique(np.hstack(arcs), axis=1, return_inverse=True)
        unit_time = np.bincount(place[: len(batch.runs)], batch.runs.quantity, len(process))
        setup_time = np.bincount(place[len(batch.runs) :], batch.sets_up.quantity, len(process))
        users = np.unique(np.stack([resource, process // (count // len(batch.items))]), axis=1)[0]
        share = 1 / np.bincount(users)[resource, None]
        spare, possible = (
            shifted(share * np.maximum(0, limit[resource] - self.load[resource]), -lag, np.inf)
            for limit in (resources.capacity, resources.most_load)
        )
        rank = ranks_within(process)

        def column(values: NDArray[Any], turn: int, fill: float) -> Grid:
            rows = np.full((count, *values.shape[1:]), float(fill))
            rows[process[rank == turn]] = values[rank == turn]
            return batch.by_route(rows) if values.ndim == 1 else batch.by_arrival(rows, fill)

        return [
            Use(
                unit_time=column(unit_time, turn, 0),
                setup_time=column(setup_time, turn, 0),
                spare=column(spare, turn, np.inf),
                overtime_price=column(self.outset.prices.overtime[resource], turn, 0),
                possible=column(possible, turn, np.inf),
            )
            for turn in range(rank.max(initial=-1) + 1)
        ]


def _add(grid: Grid, arcs: Arcs, starts: Grid) -> None:
    """What the starts come to along their arcs."""
    if len(arcs):
        amounts = arcs.quantity[:, None] * starts[arcs.source] * arcs.apply(starts.shape[1])
        cells = arcs.target[:, None] * grid.shape[1] + np.arange(grid.shape[1])
        np.add.at(grid.reshape(-1), cells.ravel(), (shifted(amounts, arcs.lag) if arcs.lag.any() else amounts).ravel())
