"""The forward pass: period by period, start what has its parts and its time, and let the rest wait."""

from dataclasses import dataclass

import numpy as np

from loopplan.figures import NOTHING
from loopplan.models.closed_loop_mrp.data.sizing import Sizing
from loopplan.models.closed_loop_mrp.network.arrays import Grid, Indices, Vector, folded
from loopplan.models.closed_loop_mrp.network.course import is_sent
from loopplan.models.closed_loop_mrp.network.flows import Arcs
from loopplan.models.closed_loop_mrp.network.network import Network, Schedule

_FLOWS = ("takes", "runs", "sets_up", "makes", "gives", "gathers", "retires", "salvages")
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Stage:
    """Processes that do not supply one another within a period, with their arcs by flow."""

    processes: Indices
    sizing: Sizing
    arcs: dict[str, Arcs]


def stages_of(network: Network) -> list[Stage]:
    """Parts before their parents. Recovery follows the lots of the deepest item that it gives."""
    processes, depth, gives = network.processes, network.items.depth, network.gives.arcs
    deepest_given = folded(np.maximum, depth[gives.target], gives.source, len(processes), depth.max())
    turn = np.where(processes.is_lot, -2 * depth[processes.item], 1 - 2 * deepest_given)
    order = np.argsort(turn, kind="stable")
    return [
        Stage(own, processes.sizing(own), {name: getattr(network, name).leaving(own) for name in _FLOWS})
        for own in np.split(order, np.flatnonzero(np.diff(turn[order])) + 1)
    ]


class Release:
    """Turns wished starts into a schedule that keeps every rule of stock and capacity.

    The `firm` starts come first: firm orders, and any others to which the plan is committed.
    With `keeps_floors`, neither parents nor customers who may wait draw on a firm safety stock.
    """

    def __init__(self, network: Network, wished: Grid, firm: Grid, urgency: Vector, *, keeps_floors: bool) -> None:
        self.network, self.wished, self.urgency, self.keeps_floors = network, wished, urgency, keeps_floors
        items, processes, accounts = network.items, network.processes, network.accounts
        self.starts, self.backlog = np.zeros_like(wished), np.zeros_like(network.queues.demand)
        self.behind, self.owed = np.zeros(len(processes)), network.queues.opening.copy()
        self.is_last = wished[:, ::-1].cumsum(axis=1)[:, ::-1] == wished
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
            self._book(stage, period, self._granted(stage, period, self._allowed(stage, period, wanted), is_firm=False))

    def _free_time(self, stage: Stage, period: int, firm: Vector) -> None:
        self._flow(self.firm_time, stage.arcs["runs"], period, -firm)
        self._flow(self.firm_time, stage.arcs["sets_up"], period, -self._lots(stage, period, firm))

    def _lots(self, stage: Stage, period: int, quantity: Vector) -> Vector:
        lots = stage.sizing.lots_in(quantity)
        return np.where(self.network.processes.is_open[stage.processes, period], lots, np.minimum(1, lots))

    def _allowed(self, stage: Stage, period: int, wanted: Vector) -> Vector:
        """Lots of an allowed size, within the ceiling and the supplier's credit."""
        processes, accounts, own = self.network.processes, self.network.accounts, stage.processes
        wanted = stage.sizing.covering(wanted) if processes.is_lot[own[0]] else stage.sizing.round_down(wanted)
        room = np.full(len(processes), np.inf) if len(accounts) else None
        most = self.ceiling_left[processes.item[own]]
        if room is not None:
            room[accounts.order] = accounts.balance_limit - self.balance + self.handed_in[:, period]
            most = np.minimum(most, room[own])
        return np.where(wanted > most, stage.sizing.fitting(np.clip(most, 0, wanted)), wanted)

    def _granted(self, stage: Stage, period: int, wanted: Vector, *, is_firm: bool) -> Vector:
        """All that is wanted where nothing is scarce. Those that compete take turns: late ones first, then urgent ones."""
        takes, runs, sets_up = (stage.arcs[name] for name in ("takes", "runs", "sets_up"))
        if not (len(takes) or len(runs) or len(sets_up)):
            return wanted
        periods = self.network.periods
        parts = self.stock[:, period] - (0 if is_firm else self.spoken_for)
        time = (self.time_left if is_firm else self.time_left - self.firm_time)[:, period:].ravel()
        # Every claim is on one supply: an item now, or a resource in this period or a later one.
        supply = np.maximum(0, np.concatenate([parts, time]))
        takes = takes.take((takes.first <= period) & (period <= takes.last) & ((takes.lag == 0) | self.keeps_floors))
        runs = runs.take(runs.lag < periods - period) if runs.lag.any() else runs
        process = np.concatenate([takes.source, runs.source, sets_up.source])
        source = np.concatenate([takes.target, *(len(parts) + a.target * (periods - period) + a.lag for a in (runs, sets_up))])
        each = np.concatenate([takes.quantity, runs.quantity, np.zeros(len(sets_up))])
        per_lot = np.concatenate([np.zeros(len(takes) + len(runs)), sets_up.quantity])
        claims = each * wanted[process] + per_lot * self._lots(stage, period, wanted)[process]
        is_scarce = np.bincount(source, claims, len(supply)) > supply * (1 + _ROUNDING) + 1e-9
        competes = is_scarce[source] & (claims > 0)
        if not competes.any():
            return wanted
        rivals: dict[int, dict[int, list[float]]] = {}
        for rival, claimed, unit, lot in zip(*(c[competes].tolist() for c in (process, source, each, per_lot)), strict=True):
            claim = rivals.setdefault(rival, {}).setdefault(claimed, [0, 0])
            claim[0], claim[1] = claim[0] + unit, claim[1] + lot
        own, granted = stage.processes, wanted.copy()
        is_late = self.behind[own] > self.wished[own, period] + NOTHING
        for rival in sorted(rivals, key=lambda rival: (not is_late[rival], -self.urgency[own[rival]])):
            granted[rival] = self._share(int(own[rival]), period, wanted[rival], rivals[rival], supply)
        return granted

    def _share(self, process: int, period: int, wanted: float, claims: dict[int, list[float]], supply: Vector) -> float:
        """Takes from the supply the most that it can of what is wanted."""
        is_open = self.network.processes.is_open[process, period]
        sizing = self.network.processes.sizing(process) if is_open else Sizing(0.0, 0.0, np.inf)
        lots, most = float(sizing.lots_in(wanted)), wanted
        for source, (each, per_lot) in claims.items():
            room = supply[source] - per_lot * lots
            if room < each * wanted and lots > 1:
                full = supply[source] // (per_lot + each * sizing.most) if per_lot else 0
                room = max(each * full * sizing.most, supply[source] - per_lot * (full + 1))
            most = min(most, room / each if each else wanted * (room >= 0))
        if most < wanted * (1 - _ROUNDING):
            # A rest below the smallest lot could not follow, unless a later lot takes it in.
            if self.is_last[process, period] and wanted >= 2 * sizing.least:
                most = min(most, wanted - sizing.least)
            wanted = float(sizing.fitting(max(0, most)))
        for source, (each, per_lot) in claims.items():
            supply[source] -= each * wanted + per_lot * float(sizing.lots_in(wanted))
        return wanted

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
            np.add.at(grid.reshape(-1), (arcs.target * grid.shape[1] + due)[counts], (arcs.quantity * quantity[arcs.source])[counts])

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
            served[rows] = np.where(owed <= there * (1 + _ROUNDING) + NOTHING, owed, np.maximum(0, there))
            available[queues.item[rows]] -= served[rows]
        self.owed -= served
        self.backlog[:, period] = self.owed
        np.subtract.at(self.stock[:, period], queues.item, served)
        self._flow(self.stock, network.brings_back.arcs, period, served)
