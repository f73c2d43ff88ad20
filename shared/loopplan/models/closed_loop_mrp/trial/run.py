"""A plan's orders, released period by period in many futures at once."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from loopplan.core.futures import Draws, Futures
from loopplan.core.stress import Played
from loopplan.models.closed_loop_mrp.data.rows import STANDARD, or_zero
from loopplan.models.closed_loop_mrp.network.arrays import Indices, Mask
from loopplan.models.closed_loop_mrp.network.course import noise
from loopplan.models.closed_loop_mrp.network.network import RETURNS
from loopplan.models.closed_loop_mrp.network.totals import Totals
from loopplan.models.closed_loop_mrp.trial.customers import Customers
from loopplan.models.closed_loop_mrp.trial.factory import Factory, Intentions
from loopplan.models.closed_loop_mrp.trial.links import Links
from loopplan.models.closed_loop_mrp.trial.starting import Release
from loopplan.solving.ledger import Ledger


class Run:
    def __init__(self, factory: Factory, plan: Intentions, futures: Futures) -> None:
        self._factory, self._plan, self._futures = factory, plan, futures
        network, data = factory.network, factory.data
        self._takes, gives, back = (each.drawn(futures) for each in (factory.takes, factory.gives, factory.brings_back))
        self._gives_now, self._gives_later = gives.take(gives.lag == 0), gives.take(gives.lag > 0)
        self._back_now, self._back_later = back.take(back.lag == 0), back.take(back.lag > 0)
        self._customers = Customers(factory, plan.held_back, futures)
        self._coming = self._arrivals()
        self._recovered_share = 1 - futures.stacked([or_zero(row.recycling_loss) for row in data.materials])
        self._stock = self._in_each(network.items.opening)
        self._balance, self._waste = map(
            self._in_each, (network.accounts.opening_balance, network.accounts.opening_waste)
        )
        self._waiting = self._in_each(np.zeros(len(network.processes)))
        self._totals = Totals(*(self._in_each(np.zeros(count)) for count in Totals.counts(network)))

    def played(self) -> Played:
        for period in range(self._factory.network.periods):
            self._play(period)
        self._totals.backlog[:] = self._customers.owed.sum(axis=1)
        ledger = Ledger()
        for objective, part, price, total, row, factor in self._factory.charges:
            ledger.book(objective, part, price, getattr(self._totals, total)[row] * self._futures.of(factor))
        products = [self._factory.data.product[product] for product, _ in self._factory.index.queue]
        unpriced = [row.backlog_cost is None for row in products]
        names, customers = [row.product for row in products], self._customers
        must_catch_up = not self._factory.data.allow_final_backlog
        return Played(ledger, names, customers.demand, customers.owed, unpriced, must_catch_up=must_catch_up)

    def _in_each(self, values: Any) -> Draws:
        return np.repeat(values[:, None], self._futures.count, axis=1)

    def _arrivals(self) -> Draws:
        """By period, row and future: what comes whatever the plan does. Starts and deliveries add to it."""
        factory = self._factory
        data, index, rows, network = factory.data, factory.index, factory.rows, factory.network
        returned = [(row.period, data.stock_of(row.product, row.grade), row.quantity) for row in data.returns]
        returned += ((1, data.stock_of(row.product, STANDARD), row.opening_returns) for row in data.products)
        cells = [((t - 1, index.returns[stock]), units) for t, stock, units in returned if stock in index.returns]
        account = {material: rows.handed_in.start + number for material, number in index.account.items()}
        cells += (((row.period - 1, account[row.material]), row.quantity) for row in data.collections)
        coming = self._futures.added_up((network.periods, factory.row_count), cells)
        receipts = network.items.receipts * (network.items.kind != RETURNS)[:, None]
        coming[:, rows.items] += receipts.T[:, :, None]
        for block in (rows.handed_in, rows.retired):
            coming[:, block] += network.accounts.retired.T[:, :, None]
        return coming

    def _play(self, period: int) -> None:
        network, rows, totals = self._factory.network, self._factory.rows, self._totals
        self._recycle(period)
        capacity = self._futures.stacked([series[period] for series in self._factory.data.capacity_of.values()])
        there = self._coming[period].copy()
        there[rows.items] += self._stock
        there[rows.resources] += capacity + network.resources.most_overtime[:, None]
        there[rows.handed_in] += network.accounts.balance_limit[:, None] - self._balance

        can_end = (period + network.processes.lead_time < network.periods)[:, None]
        late, due = self._waiting * can_end, self._plan.starts[:, period, None]
        is_active = late.any(axis=1) | (due[:, 0] > 0)
        takes, gives = (links.during(period, is_active) for links in (self._takes, self._gives_now))
        late, due, lots_in = late[is_active], due[is_active], self._lot_counter(period, is_active)
        room = functools.partial(self._room, period, there, takes, gives)
        gives_at_once = np.isin(np.arange(len(due)), gives.source)
        starts = Release(takes, gives_at_once, room, lots_in).of(late, due)
        lots, unmet = lots_in(starts), late + due - starts
        self._waiting[is_active] = np.where(unmet > noise(starts), unmet, 0)
        totals.started[is_active] += starts
        totals.lots[is_active] += lots

        gained, taken, set_up = self._coming[period], np.zeros_like(there), np.zeros_like(there[rows.resources])
        gives.add_to(gained, starts)
        takes.add_to(taken, starts)
        setups = takes.take(takes.per_lot > 0)
        np.add.at(set_up, setups.target - rows.resources.start, setups.per_lot[:, None] * lots[setups.source])
        self._send_ahead(period, self._gives_later.during(period, is_active), starts)
        self._close_stocks(period, self._stock + gained[rows.items] - taken[rows.items])
        self._close_resources(capacity, taken[rows.resources] - gained[rows.resources], set_up)
        self._close_accounts(taken[rows.handed_in], gained)

    def _room(self, period: int, there: Draws, takes: Links, gives: Links, rows: Indices, starts: Draws) -> Draws:
        room = there.copy()
        gives.add_to(room, starts)
        if len(self._back_now):
            left = room.copy()
            takes.add_to(left, -starts)
            self._back_now.add_to(room, self._customers.servable(period, left))
        return room[rows].clip(min=0)

    def _lot_counter(self, period: int, is_active: Mask) -> Callable[[Draws], Draws]:
        """A firm order in a closed period is one lot, whatever its size."""
        processes = self._factory.network.processes
        sizing = processes.sizing(np.s_[is_active, None])
        most = np.where(processes.is_open[is_active, period, None], sizing.most, np.inf)
        return sizing._replace(most=most).lots_in

    def _send_ahead(self, period: int, links: Links, amounts: Draws) -> None:
        for lag in np.unique(links.lag[period + links.lag < len(self._coming)]):
            together = links.take(links.lag == lag)
            together.add_to(self._coming[period + lag], amounts)

    def _recycle(self, period: int) -> None:
        """Waste above the threshold is recycled. Exactly at it, the plan has decided."""
        accounts = self._factory.network.accounts
        threshold = accounts.threshold[:, None]
        is_level = (np.abs(self._waste - threshold) <= noise(self._waste)) & (threshold > 0)
        recycled = self._waste * np.where(is_level, self._plan.batches[:, period, None], self._waste > threshold)
        self._waste -= recycled
        self._coming[period, accounts.item] += self._recovered_share * recycled
        self._totals.recycled[:] += recycled

    def _close_stocks(self, period: int, stock: Draws) -> None:
        served = self._customers.serve(period, stock)
        self._back_now.add_to(stock, served)
        self._send_ahead(period, self._back_later, served)
        self._stock = np.maximum(0, stock)
        self._totals.stock[:] += self._stock
        self._totals.missing[:] += np.maximum(0, self._factory.network.items.floor[:, period, None] - self._stock)

    def _close_resources(self, capacity: Draws, run_time: Draws, setup_time: Draws) -> None:
        self._totals.overtime[:] += np.maximum(0, run_time + setup_time - capacity)
        self._totals.idle[:] += np.where(capacity < np.inf, np.maximum(0, capacity - run_time), 0)

    def _close_accounts(self, ordered: Draws, gained: Draws) -> None:
        rows = self._factory.rows
        self._balance = np.maximum(0, self._balance + ordered - gained[rows.handed_in])
        self._waste += gained[rows.gathered]
        self._totals.purchased[:] += np.maximum(0, ordered - gained[rows.handed_in])
        self._totals.retired[:] += gained[rows.retired]
