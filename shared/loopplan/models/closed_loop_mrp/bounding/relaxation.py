"""The network with tolls in place of the rules that tie items together.

A stock may fall below its floor, and a resource may be overloaded, each for a toll. In exchange, an item's lots must
meet the need that the explosion gives it, and may fall behind only as far as waiting customers excuse: that has a toll
too. Every plan keeps all these rules, so whatever the tolls, the cheapest relaxed plan costs no more than it does.
"""

from typing import NamedTuple

import numpy as np

from loopplan.models.closed_loop_mrp.bounding.returns import needed_on_time
from loopplan.models.closed_loop_mrp.bounding.single_items import Fates, cheapest_cover, cheapest_waits
from loopplan.models.closed_loop_mrp.network.arrays import (
    Grid,
    Indices,
    Vector,
    before,
    from_now_on,
    increments,
    least_from_now_on,
    most_so_far,
    shifted,
    summed,
)
from loopplan.models.closed_loop_mrp.network.needs import Needs
from loopplan.models.closed_loop_mrp.network.network import RETURNS, Network
from loopplan.models.closed_loop_mrp.network.totals import Shortfalls, Totals


class Tolls(NamedTuple):
    """The prices on the rules, none of them negative; or by how much a relaxed plan breaks each rule."""

    stock: Grid
    behind: Grid
    load: Grid
    idle: Grid
    overdue: Vector  # one, on the sum


class Relaxation:
    """For the plans that bend no rule by more than `bending`. Only the price of a recovery may be negative."""

    def __init__(self, network: Network, prices: Totals, bending: Shortfalls) -> None:
        self.network, self.bending, self.needs = network, bending, Needs(network, bending)
        items, processes, accounts = network.items, network.processes, network.accounts
        self.is_returns, self.is_limited = items.kind == RETURNS, np.isfinite(network.resources.capacity)
        self.demand = increments(self.needs.wanted)
        self.may_wait = self.needs.may_wait[network.queues.item]
        self.is_overdue = (
            network.queues.weight[:, None] * (items.allowed[network.queues.item] == 0) * bool(bending.overdue)
        )
        self.is_floor_kept = items.is_floor_firm[:, None] & (not bending.safety_shortfall)
        self.is_excused = self.explode(self.needs.may_wait) > 0
        # Waste is taken to come back at once. That overstates the stock, so holding it counts for nothing.
        holding = prices.stock.copy()
        holding[accounts.item[accounts.recovered_share > 0]] = 0
        self.prices = prices._replace(stock=holding)
        # Over the horizon, purchases are at least the orders less all that is handed in.
        purchase, retiring = (
            np.repeat(each[:, None], network.periods, 1) for each in (prices.purchased, prices.retired)
        )
        self.unit = (
            prices.started[:, None] + network.retires.worth(retiring - purchase) - network.salvages.worth(purchase)
        )
        self.unit[accounts.order] += purchase
        self.constant = float(((retiring - purchase) * accounts.retired - purchase * accounts.handed_in).sum())
        self.firm = processes.firm * (not bending.firm_shortfall)
        self.may_start = processes.is_open | (processes.firm > self.firm)
        self.options = np.flatnonzero(~processes.is_lot)
        self.firm_arrivals = network.makes.of(self.firm)
        firm = self.firm_arrivals.cumsum(axis=1)
        self.needed = np.maximum(
            least_from_now_on(needed_on_time(self.needs, bending) - firm), most_so_far(self.needs.sure - firm)
        ).clip(0)
        self.room = items.ceiling - np.bincount(processes.item, self.firm.sum(axis=1), len(items))
        self.groups = self._groups()

    def _groups(self) -> list[tuple[Indices, Indices]]:
        """Items with the same number of routes, and those routes."""
        lots = self.network.lot_processes
        items, first, routes = np.unique(self.network.processes.item[lots], return_index=True, return_counts=True)
        return [(items[routes == n], lots[first[routes == n, None] + np.arange(n)].ravel()) for n in np.unique(routes)]

    def explode(self, backlog: Grid) -> Grid:
        """By how much each item's lots may fall behind, given each product's backlog."""
        excused = backlog
        for _ in range(self.network.items.depth.max()):
            excused = backlog + self.needs.recipes.taken_by(excused)
        return excused

    def roll_up(self, tolls: Grid) -> Grid:
        """The transpose of `explode`: what all the falling behind is worth that a unit of backlog excuses."""
        worth = tolls
        for _ in range(self.network.items.depth.max()):
            worth = tolls + self.needs.recipes.charged_for(worth)
        return worth

    def solve(self, tolls: Tolls) -> tuple[float, Tolls]:
        """The cost of the cheapest relaxed plan, and by how much it breaks each rule."""
        network, prices, items, resources = self.network, self.prices, self.network.items, self.network.resources
        entering = self._cost_of_entering(tolls.stock)
        stock_toll = prices.stock[:, None] + np.diff(entering, append=0, axis=1)
        unit = self._unit_prices(entering, tolls)
        setup = prices.lots[:, None] + network.sets_up.worth(tolls.load)
        fates = Fates.of(
            np.where(self.may_start, unit, np.inf)[self.options], network.processes.item[self.options], len(items)
        )
        waiting_cost, backlog = self._waits(entering + fates.gain, tolls)
        lots_cost, starts, lots = self._lots(unit, setup, tolls.behind)
        served = self.demand + before(backlog) - backlog
        starts[self.options] = fates.starts(self._change(served), len(self.options))
        missing = items.floor * ~self.is_floor_kept * (stock_toll > prices.missing[:, None])
        overtime = np.where(tolls.load > prices.overtime[:, None], resources.most_overtime[:, None], 0)
        capacity = np.where(self.is_limited, resources.capacity, 0)
        cost = (
            self.constant
            + waiting_cost
            + lots_cost
            + ((entering + fates.gain) * self._change(self.demand)).sum()
            + (stock_toll * items.floor + (prices.missing[:, None] - stock_toll) * missing).sum()
            + ((prices.overtime[:, None] - tolls.load) * overtime + (tolls.idle - tolls.load) * capacity).sum()
            - tolls.overdue[0] * self.bending.overdue
        )
        arrived, run_time = network.makes.of(starts), network.runs.of(starts)
        change = self._change(served) + arrived + network.gives.of(starts) - network.takes.of(starts)
        change[network.accounts.item] += network.accounts.recovered_share[:, None] * before(network.gathers.of(starts))
        behind = np.maximum(0, self.needed - (arrived - self.firm_arrivals).cumsum(axis=1))
        return float(cost), Tolls(
            stock=(items.floor - missing - change.cumsum(axis=1)) * ~self.is_returns[:, None],
            behind=behind - self.explode(summed(backlog, network.queues.item, len(items))),
            load=(run_time + network.sets_up.of(lots) - overtime - capacity) * self.is_limited,
            idle=(capacity - run_time) * self.is_limited,
            overdue=np.array([(self.is_overdue * backlog).sum() - self.bending.overdue]),
        )

    def _cost_of_entering(self, stock_tolls: Grid) -> Grid:
        """For a unit that comes into stock and stays. Materials have no ceiling, so ordering one must never pay."""
        network, order, item = self.network, self.network.accounts.order, self.network.accounts.item
        entering = from_now_on(self.prices.stock[:, None] - stock_tolls)
        entering[item] = np.maximum(
            entering[item], -shifted(self.unit[order], network.processes.lead_time[order], np.inf)
        )
        return np.asarray(entering)

    def _unit_prices(self, entering: Grid, tolls: Tolls) -> Grid:
        network, accounts = self.network, self.network.accounts
        recovered = accounts.recovered_share[:, None] * shifted(entering[accounts.item], np.full(len(accounts), -1))
        goods = network.makes.worth(entering) + network.gives.worth(entering) - network.takes.worth(entering)
        time = network.runs.worth(tolls.load - tolls.idle)
        return np.asarray(self.unit + goods + time + network.gathers.worth(recovered))

    def _change(self, served: Grid) -> Grid:
        """Of each stock, if nothing is started."""
        network, accounts = self.network, self.network.accounts
        change = (
            network.items.receipts
            + network.brings_back.of(served)
            - summed(served, network.queues.item, len(network.items))
        )
        change[:, 0] += network.items.opening
        change[accounts.item, 0] += accounts.recovered_share * accounts.opening_waste
        return change

    def _waits(self, entering: Grid, tolls: Tolls) -> tuple[float, Grid]:
        item = self.network.queues.item
        serving = self.network.brings_back.worth(entering) - entering[item]
        price = self.prices.backlog[:, None] + np.diff(serving, append=0, axis=1) + tolls.overdue[0] * self.is_overdue
        return cheapest_waits(self.demand, price - self.roll_up(tolls.behind * self.is_excused)[item], self.may_wait)

    def _lots(self, unit: Grid, setup: Grid, late: Grid) -> tuple[float, Grid, Grid]:
        """Where a start pays by itself, the ceiling gets the price that stops it from paying."""
        network, processes = self.network, self.network.processes
        starts, lots = self.firm.copy(), np.sign(self.firm)
        cost = float((unit * starts + setup * lots).sum())
        for items, own in self.groups:
            shape, lead_time, yield_ = (
                (len(items), -1, network.periods),
                processes.lead_time[own],
                processes.yield_[own, None],
            )
            by_item = np.where(self.may_start[own], unit[own], np.inf).reshape(len(items), -1)
            gain = np.maximum(0, -by_item.min(axis=1)) * np.isfinite(self.room[items])
            price = np.maximum(0, unit[own] + np.repeat(gain, len(own) // len(items))[:, None]) / yield_
            opening = np.where(self.may_start[own], setup[own] * (self.firm[own] == 0), np.inf)
            cover = cheapest_cover(
                self.needed[items],
                shifted(price, lead_time).reshape(shape),
                shifted(opening, lead_time, np.inf).reshape(shape),
                late[items],
            )
            started = (shifted(cover.good.reshape(len(own), -1), -lead_time) / yield_).reshape(len(items), -1)
            room = np.where(gain > 0, self.room[items], 0)
            started[np.arange(len(items)), by_item.argmin(axis=1)] += np.maximum(0, room - started.sum(axis=1))
            starts[own] += started.reshape(len(own), -1)
            lots[own] = np.maximum(lots[own], shifted(cover.setups.reshape(len(own), -1), -lead_time))
            cost += cover.cost - float(gain @ room)
        return cost, starts, lots
