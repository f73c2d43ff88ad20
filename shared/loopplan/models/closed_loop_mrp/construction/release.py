"""The forward pass: period by period, start what has its parts and its time, and let the rest wait."""

import numpy as np

from loopplan.figures import NOTHING
from loopplan.models.closed_loop_mrp.construction.stages import ROUNDING, Stage, rivals, take_share
from loopplan.models.closed_loop_mrp.data.sizing import Sizing
from loopplan.models.closed_loop_mrp.network.arrays import Grid, Vector
from loopplan.models.closed_loop_mrp.network.course import is_sent
from loopplan.models.closed_loop_mrp.network.flows import Arcs
from loopplan.models.closed_loop_mrp.network.network import Network, Schedule

# Returns that follow late deliveries trickle in. Recovery waits for this share of its smallest batch, or crumbs would
# each pay a setup.
_CRUMB = 0.01


class Release:
    """Turns wished starts into a schedule that keeps every rule of stock and capacity.

    The `firm` starts come first: firm orders, and any others to which the plan is committed.
    With `keeps_floors`, neither parents nor customers who may wait draw on a firm safety stock, and a lot starts only
    if the scrap that it will have to hand in is there too.
    """

    def __init__(self, network: Network, wished: Grid, firm: Grid, urgency: Vector, *, keeps_floors: bool) -> None:
        self.network, self.wished, self.urgency, self.keeps_floors = network, wished, urgency, keeps_floors
        items, processes, accounts = network.items, network.processes, network.accounts
        self.starts, self.backlog = np.zeros_like(wished), np.zeros_like(network.queues.demand)
        self.behind, self.owed = np.zeros(len(processes)), network.queues.opening.copy()
        self.is_last = wished[:, ::-1].cumsum(axis=1)[:, ::-1] == wished
        smallest_batch = wished.min(axis=1, where=wished > NOTHING, initial=np.inf)
        self.crumb = np.where(processes.is_lot, 0, np.maximum(NOTHING, _CRUMB * smallest_batch))
        self.ceiling_left = items.ceiling.copy()
        # Up to the current period these are stocks, and from then on the changes that are known so far.
        self.stock = items.receipts.copy()
        self.stock[:, 0] += items.opening
        self.handed_in, self.waste = accounts.handed_in + accounts.retired, np.zeros_like(accounts.gathered)
        self.balance, self.gathered = accounts.opening_balance.copy(), accounts.opening_waste
        self.time_left = network.resources.most_load
        self.floor = items.floor * items.is_floor_firm[:, None] * keeps_floors
        # Others leave the parts and the time of firm starts alone.
        self.firm = firm
        self.firm_time = network.runs.of(self.firm) + network.sets_up.of(network.lots_in(self.firm))
        self.firm_parts = network.takes.of(self.firm)
        self.kept_back = self._kept_for_later(self.firm_parts - items.receipts - network.makes.of(self.firm))

    def _kept_for_later(self, lacking: Grid) -> Grid:
        """The stock that later firm starts need, and that no new lot could bring in time."""
        kept, earliest = np.zeros_like(lacking), self.network.first_supplied
        for period in range(self.network.periods - 1 if self.firm.any() else 0, 0, -1):
            kept[:, period - 1] = np.maximum(0, kept[:, period] + lacking[:, period]) * (period < earliest)
        return kept

    def run(self, stages: list[Stage]) -> Schedule:
        for period in range(self.network.periods):
            self._open(period)
            for stage in stages:
                self._start(stage, period)
            self._settle_accounts(period)
            self._deliver(period)
        return Schedule(self.starts, self.backlog, np.zeros(self.waste.shape, bool))

    def _open(self, period: int) -> None:
        network, accounts = self.network, self.network.accounts
        if period:
            self.stock[:, period] += self.stock[:, period - 1]
        if len(accounts):
            gathered = self.gathered + (self.waste[:, period - 1] if period else 0)
            recycled = gathered * is_sent(accounts, gathered, np.zeros(len(accounts), bool))
            self.stock[accounts.item, period] += accounts.recovered_share * recycled
            self.gathered = gathered - recycled
        self.owed += network.queues.demand[:, period]
        self.behind += self.wished[:, period]
        self.owed_by_item = np.bincount(network.queues.item, self.owed, len(network.items))
        must_serve = np.maximum(0, self.owed_by_item - network.items.allowed[:, period])
        self.spoken_for = must_serve + self.floor[:, period] + self.kept_back[:, period] + self.firm_parts[:, period]

    def _start(self, stage: Stage, period: int) -> None:
        own, processes = stage.processes, self.network.processes
        if (firm := self.firm[own, period]).any():
            arcs = stage.arcs["takes"]
            arcs = arcs.take((arcs.lag == 0) & (arcs.first <= period) & (period <= arcs.last))
            np.subtract.at(self.spoken_for, arcs.target, arcs.quantity * firm[arcs.source])
            self._book(stage, period, self._granted(stage, period, firm, is_firm=True))
            self._free_time(stage, period, firm)
        wanted = self.behind[own] * processes.is_open[own, period]
        if wanted.max() > NOTHING:
            granted = self._granted(stage, period, self._allowed(stage, period, wanted), is_firm=False)
            self._book(stage, period, granted * (granted > self.crumb[own]))

    def _free_time(self, stage: Stage, period: int, firm: Vector) -> None:
        self._flow(self.firm_time, stage.arcs["runs"], period, -firm)
        self._flow(self.firm_time, stage.arcs["sets_up"], period, -self._lots(stage, period, firm))

    def _lots(self, stage: Stage, period: int, quantity: Vector) -> Vector:
        lots = stage.sizing.lots_in(quantity)
        return np.asarray(np.where(self.network.processes.is_open[stage.processes, period], lots, np.minimum(1, lots)))

    def _allowed(self, stage: Stage, period: int, wanted: Vector) -> Vector:
        """Lots of an allowed size, within the ceiling and the supplier's credit."""
        processes, accounts, own = self.network.processes, self.network.accounts, stage.processes
        wanted = stage.sizing.covering(wanted) if processes.is_lot[own[0]] else stage.sizing.round_down(wanted)
        self.ceiling_left[accounts.item] = accounts.balance_limit - self.balance + self.handed_in[:, period]
        most = self.ceiling_left[processes.item[own]]
        return np.asarray(np.where(wanted > most, stage.sizing.fitting(np.clip(most, 0, wanted)), wanted))

    def _granted(self, stage: Stage, period: int, wanted: Vector, *, is_firm: bool) -> Vector:
        """All that is wanted where nothing is scarce. Rivals take turns: late ones first, then urgent ones."""
        claims, own, processes = stage.claims, stage.processes, self.network.processes
        claims = claims.take(
            (claims.first <= period) & (period <= claims.last) & (self.keeps_floors | ~claims.is_deferred)
        )
        supply, granted = self._supply(period, stage.span, is_firm=is_firm), wanted.copy()
        competing = rivals(claims, wanted, self._lots(stage, period, wanted), supply)
        is_late = self.behind[own] > self.wished[own, period] + NOTHING
        for rival in sorted(competing, key=lambda rival: (not is_late[rival], -self.urgency[own[rival]])):
            process = own[rival]
            sizing = processes.sizing(process) if processes.is_open[process, period] else Sizing.of(0, 0)
            granted[rival] = take_share(
                wanted[rival], sizing, competing[rival], supply, is_last=self.is_last[process, period]
            )
        return granted

    def _supply(self, period: int, span: int, *, is_firm: bool) -> Vector:
        """The parts and the time that are to be had. Time after the horizon has no limit."""
        periods, time = slice(period, period + span), np.full((len(self.time_left), span), np.inf)
        left = self.time_left[:, periods] - (0 if is_firm else self.firm_time[:, periods])
        time[:, : left.shape[1]] = left
        parts = self.stock[:, period] - (0 if is_firm else self.spoken_for)
        return np.asarray(np.maximum(0, np.concatenate([parts, time.ravel()])))

    def _book(self, stage: Stage, period: int, quantity: Vector) -> None:
        own, arcs = stage.processes, stage.arcs
        self.starts[own, period] += quantity
        self.behind[own] -= quantity
        np.subtract.at(self.ceiling_left, self.network.processes.item[own], quantity)
        self._flow(self.time_left, arcs["sets_up"], period, -self._lots(stage, period, quantity))
        for grid, flow, sign in (
            (self.stock, "takes", -1),
            (self.stock, "makes", 1),
            (self.stock, "gives", 1),
            (self.time_left, "runs", -1),
            (self.waste, "gathers", 1),
            (self.handed_in, "retires", 1),
            (self.handed_in, "salvages", 1),
        ):
            self._flow(grid, arcs[flow], period, sign * quantity)

    def _flow(self, grid: Grid, arcs: Arcs, period: int, quantity: Vector) -> None:
        if len(arcs):
            due = period + arcs.lag
            counts = (arcs.first <= period) & (period <= arcs.last) & (due < self.network.periods)
            np.add.at(
                grid.reshape(-1),
                (arcs.target * grid.shape[1] + due)[counts],
                (arcs.quantity * quantity[arcs.source])[counts],
            )

    def _settle_accounts(self, period: int) -> None:
        """What is handed in beyond the balance must be ordered back, and scrap that leaves must have been there."""
        accounts, processes = self.network.accounts, self.network.processes
        if accounts.is_plain.all():
            return
        order, ordered = accounts.order, self.starts[accounts.order, period]
        lacking = np.maximum(0, -self.stock[accounts.item, period]) * (processes.lead_time[order] == 0)
        least = np.maximum(ordered + lacking, self.handed_in[:, period] - self.balance)
        more = processes.sizing(order).covering(least) - ordered
        self.starts[order, period] += more
        self.behind[order] -= more
        self._flow(self.stock, self.network.makes.leaving(order), period, more)
        self.balance += ordered + more - self.handed_in[:, period]

    def _deliver(self, period: int) -> None:
        """The heaviest customers first."""
        network, queues = self.network, self.network.queues
        stock = np.maximum(0, self.stock[:, period] - self.kept_back[:, period])
        must_serve = self.owed_by_item - network.items.allowed[:, period]
        available = np.clip(must_serve, np.maximum(0, stock - self.floor[:, period]), stock)
        served = np.zeros(len(queues))
        for rank in range(network.queue_ranks.max(initial=-1) + 1):
            rows = network.queue_ranks == rank
            owed, there = self.owed[rows], available[queues.item[rows]]
            served[rows] = np.where(owed <= there * (1 + ROUNDING) + NOTHING, owed, np.maximum(0, there))
            available[queues.item[rows]] -= served[rows]
        self.owed -= served
        self.backlog[:, period] = self.owed
        np.subtract.at(self.stock[:, period], queues.item, served)
        self._flow(self.stock, network.brings_back.arcs, period, served)
