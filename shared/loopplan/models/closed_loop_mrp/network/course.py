"""How a schedule plays out: its stocks, loads and accounts, and whether it keeps the rules."""

from functools import cached_property

import numpy as np

from loopplan.figures import NOTHING
from loopplan.models.closed_loop_mrp.network.arrays import Grid, Mask, Vector, before, summed
from loopplan.models.closed_loop_mrp.network.network import Accounts, Network, Schedule
from loopplan.models.closed_loop_mrp.network.totals import Shortfalls, Totals


def noise(size: Grid | Vector) -> Grid:
    """What rounding may add to quantities of this size. It is half of what the audit lets pass."""
    return 5e-7 * np.maximum(10, size)


def beyond(amount: Grid, limit: Grid) -> Grid:
    """max(0, amount - limit), without what is only rounding."""
    excess = amount - limit
    return np.where(excess > noise(amount), excess, 0)


def is_sent(accounts: Accounts, gathered: Vector, at_threshold: Mask) -> Mask:
    """Waste above the threshold is recycled. Exactly at it, the plan decides."""
    is_level = np.abs(gathered - accounts.threshold) <= noise(gathered)
    return np.where(is_level & (accounts.threshold > 0), at_threshold, gathered > accounts.threshold)


def recycling(accounts: Accounts, added: Grid, batches: Mask) -> tuple[Grid, Grid]:
    """The waste that is recycled in each period, and the waste in stock at its end."""
    recycled, stock, gathered = np.zeros_like(added), np.zeros_like(added), accounts.opening_waste
    for period in range(added.shape[1] if added.any() or gathered.any() else 0):
        recycled[:, period] = gathered * is_sent(accounts, gathered, batches[:, period])
        gathered = stock[:, period] = gathered - recycled[:, period] + added[:, period]
    return recycled, stock


def _kept_above_zero(opening: Vector, change: Grid) -> tuple[Grid, Grid]:
    """A running total, and what had to be added to it in each period. In a sound plan that is only rounding."""
    total = opening[:, None] + change.cumsum(axis=1)
    lift = -np.minimum.accumulate(np.minimum(total, 0), axis=1)
    return total + lift, lift - before(lift)


class Course:
    def __init__(self, network: Network, schedule: Schedule) -> None:
        self.network, self.schedule = network, schedule
        self.starts, self.backlog = starts, backlog = schedule.starts, schedule.backlog
        items, queues, resources, accounts = network.items, network.queues, network.resources, network.accounts
        self.lots = network.lots_in(starts)
        self.run_time = resources.run_time + network.runs.of(starts)
        self.setup_time = resources.setup_time + network.sets_up.of(self.lots)

        self.gathered = accounts.gathered + network.gathers.of(starts)
        self.recycled, self.waste_stock = recycling(accounts, self.gathered, schedule.batches)
        self.retired = accounts.retired + network.retires.of(starts)
        self.handed_in = accounts.handed_in + self.retired + network.salvages.of(starts)
        self.ordered = starts[accounts.order]
        self.balance, self._overpaid = _kept_above_zero(accounts.opening_balance, self.ordered - self.handed_in)

        self.served = before(backlog, queues.opening) + queues.demand - backlog
        self.arriving, self.given, self.taken = (
            flow.of(starts) for flow in (network.makes, network.gives, network.takes)
        )
        self.outflow = self.taken + self.by_item(self.served)
        self.change = items.receipts + self.arriving + self.given + network.brings_back.of(self.served) - self.outflow
        self.change[accounts.item] += accounts.recovered_share[:, None] * self.recycled
        self.stock, self._lacking = _kept_above_zero(items.opening, self.change)

    def by_item(self, by_queue: Grid) -> Grid:
        return summed(by_queue, self.network.queues.item, len(self.network.items))

    @property
    def load(self) -> Grid:
        return self.run_time + self.setup_time

    @property
    def overtime(self) -> Grid:
        return np.maximum(0, self.load - self.network.resources.capacity)

    @property
    def idle(self) -> Grid:
        capacity = self.network.resources.capacity
        return np.where(capacity < np.inf, np.maximum(0, capacity - self.run_time), 0)

    @property
    def purchased(self) -> Grid:
        return np.maximum(0, self.ordered - self.handed_in)

    @property
    def unfirm(self) -> Grid:
        return beyond(self.network.processes.firm, self.starts)

    @property
    def missing(self) -> Grid:
        items = self.network.items
        return np.where(
            items.is_floor_firm[:, None], beyond(items.floor, self.stock), np.maximum(0, items.floor - self.stock)
        )

    @property
    def overdue(self) -> Grid:
        """By queue, in units. A product's allowance covers its heaviest lines first."""
        queues = self.network.queues
        heavier = np.zeros_like(self.backlog)
        for rank in range(1, int(self.network.queue_ranks.max(initial=0)) + 1):
            rows = np.flatnonzero(self.network.queue_ranks == rank)
            heavier[rows] = heavier[rows - 1] + self.backlog[rows - 1]
        return beyond(self.backlog, np.maximum(0, self.network.items.allowed[queues.item] - heavier))

    @cached_property
    def started_of_items(self) -> Vector:
        """The sum of each item's lots."""
        processes = self.network.processes
        started = self.starts.sum(axis=1) * processes.is_lot
        return np.bincount(processes.item, started, len(self.network.items)).astype(float)

    @cached_property
    def totals(self) -> Totals:
        network = self.network
        overdue = network.queues.weight * self.overdue.sum(axis=1)
        return Totals(
            started=self.starts.sum(axis=1),
            lots=self.lots.sum(axis=1),
            early=self.starts @ network.periods_left,
            unfirm=self.unfirm.sum(axis=1),
            stock=self.stock.sum(axis=1) + network.tail * self.stock[:, -1],
            missing=self.missing.sum(axis=1),
            overdue=np.bincount(network.queues.item, overdue, len(network.items)),
            backlog=self.backlog.sum(axis=1),
            overtime=self.overtime.sum(axis=1),
            idle=self.idle.sum(axis=1),
            purchased=self.purchased.sum(axis=1),
            retired=self.retired.sum(axis=1),
            recycled=self.recycled.sum(axis=1),
        )

    @cached_property
    def shortfalls(self) -> Shortfalls:
        missing = self.totals.missing[self.network.items.is_floor_firm]
        return Shortfalls(*(float(amounts.sum()) for amounts in (self.totals.unfirm, self.totals.overdue, missing)))

    @cached_property
    def is_sound(self) -> bool:
        """Whether it keeps all the rules that cannot bend. The sizes of lots are for whoever schedules them to keep."""
        network = self.network
        breaches = (
            self._lacking > noise(self.outflow),
            self.served < -NOTHING,
            self._overpaid > noise(self.handed_in),
            beyond(self.balance, network.accounts.balance_limit[:, None]),
            beyond(self.load, network.resources.most_load),
            beyond(self.started_of_items, network.items.ceiling),
        )
        return not any(breach.any() for breach in breaches)
