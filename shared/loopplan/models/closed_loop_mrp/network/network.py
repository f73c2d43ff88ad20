"""Items and processes. Making, buying and every kind of recovery take items, use resources and give items."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from loopplan.models.closed_loop_mrp.data.sizing import Sizing
from loopplan.models.closed_loop_mrp.network.arrays import Grid, Indices, Mask, Table, Vector, folded, ranks_within
from loopplan.models.closed_loop_mrp.network.flows import Flow

Ids = NDArray[Any]
PRODUCT, RETURNS, MATERIAL = range(3)


@dataclass(frozen=True, eq=False)
class Items(Table):
    """Whatever is kept in stock: products, each grade of their returns, and materials."""

    id: Ids
    kind: Indices
    depth: Indices  # 0 for what goes into nothing else
    opening: Vector
    receipts: Grid
    least: Grid  # a stock that no plan may go below: 0, unless a part must leave some for later
    floor: Grid  # the safety stock
    is_floor_firm: Mask
    allowed: Grid  # backlog
    ceiling: Vector  # on the sum of its lots


@dataclass(frozen=True, eq=False)
class Processes(Table):
    action: Ids
    route: Ids
    is_lot: Mask  # of a product or a material, as opposed to recovery
    item: Indices  # what a lot gives, or the returns that recovery takes
    lead_time: Indices
    yield_: Vector
    least: Vector
    step: Vector
    most: Vector
    has_setup: Mask
    useful: Vector  # the most worth starting at once, where the item has no ceiling
    is_open: Mask  # by period. A firm order in a closed one is started at its own size
    firm: Grid

    def sizing(self, rows: Any = np.s_[:, None]) -> Sizing:
        """By default, one that broadcasts over a grid of all processes."""
        return Sizing(self.least[rows], self.step[rows], self.most[rows])


@dataclass(frozen=True, eq=False)
class Queues(Table):
    """The customers of one product who have the same weight, and so are served in turn.

    They are in the order of their items, the heaviest first.
    """

    item: Indices
    weight: Vector
    opening: Vector
    demand: Grid
    # Bounds on the backlog that no rule bends, with which a part keeps what it must not change.
    least: Grid
    most: Grid


@dataclass(frozen=True, eq=False)
class Resources(Table):
    id: Ids
    capacity: Grid
    most_overtime: Vector
    has_idle_cost: Mask
    # Time taken by processes outside the network.
    run_time: Grid
    setup_time: Grid

    @property
    def most_load(self) -> Grid:
        return self.capacity + self.most_overtime[:, None]

    @property
    def is_hard(self) -> Mask:
        """Whether there is any period in which overtime cannot give all the time that is wanted."""
        return np.asarray(np.isfinite(self.most_load).any(axis=1))


@dataclass(frozen=True, eq=False)
class Accounts(Table):
    """What a material has beyond being an item: an account with its supplier, and waste that is recycled."""

    item: Indices
    order: Indices  # the process
    is_plain: Mask  # nothing is handed in or recycled, and credit has no limit
    opening_balance: Vector
    balance_limit: Vector
    handed_in: Grid  # collections, and whatever processes outside the network hand in
    threshold: Vector
    recovered_share: Vector
    opening_waste: Vector
    gathered: Grid  # waste of processes outside the network
    retired: Grid  # scrap from before the first period


@dataclass(frozen=True, eq=False)
class Network:
    periods: int
    items: Items
    processes: Processes
    queues: Queues
    resources: Resources
    accounts: Accounts
    # From starts to items.
    makes: Flow
    gives: Flow  # by recovery, or as by-products
    takes: Flow
    # From starts, and from the number of lots, to resources.
    runs: Flow
    sets_up: Flow
    # From starts to accounts.
    gathers: Flow
    retires: Flow
    salvages: Flow
    # From deliveries to stocks of returns.
    brings_back: Flow
    # The periods after the last, for which a part's closing stock is still held.
    tail: int = 0

    @cached_property
    def lot_processes(self) -> Indices:
        return np.flatnonzero(self.processes.is_lot)

    @cached_property
    def queue_ranks(self) -> Indices:
        """For each queue, how many of its product's are heavier."""
        return ranks_within(self.queues.item)

    @cached_property
    def has_choice(self) -> Mask:
        """The processes for which starting at all is a yes-or-no decision."""
        processes = self.processes
        return processes.has_setup | (processes.least > processes.step)

    @property
    def has_lot_rules(self) -> bool:
        return bool(self.has_choice.any() or self.processes.step.any())

    @cached_property
    def periods_left(self) -> Vector:
        """For how many periods what arrives in each is then held."""
        return np.arange(self.periods, 0, -1.0) + self.tail

    @cached_property
    def first_arrival(self) -> Indices:
        """For each item, the first period that a new lot can reach. It may lie after the last."""
        processes, lots = self.processes, self.lot_processes
        opens = np.where(processes.is_open.any(axis=1), processes.is_open.argmax(axis=1), self.periods)
        arrival = (opens + processes.lead_time)[lots]
        return folded(np.minimum, arrival, processes.item[lots], len(self.items), self.periods).astype(np.intp)

    @cached_property
    def first_supplied(self) -> Indices:
        """For each item, the first period that a new lot can reach if all its parts must be new too."""
        processes, lots, arcs = self.processes, self.lot_processes, self.takes.arcs
        first = self.first_arrival
        for _ in range(self.items.depth.max()):
            ready = folded(np.maximum, first[arcs.target], arcs.source, len(processes), 0) + processes.lead_time
            first = np.maximum(
                first, folded(np.minimum, ready[lots], processes.item[lots], len(first), 0).astype(np.intp)
            )
        return first

    @cached_property
    def firm_starts(self) -> Grid:
        """The firm orders, rounded up to allowed lots where the lot rules hold."""
        processes = self.processes
        return np.where(processes.is_open, processes.sizing().covering(processes.firm), processes.firm)

    def lots_in(self, starts: Grid) -> Grid:
        lots = self.processes.sizing().lots_in(starts)
        return np.asarray(np.where(self.processes.is_open, lots, np.minimum(lots, 1)))

    def processes_of(self, items: Indices) -> Indices:
        """Those that give any of the items, and those that take them if they are returns."""
        gives = self.gives.arcs
        return np.union1d(
            np.flatnonzero(np.isin(self.processes.item, items)), gives.source[np.isin(gives.target, items)]
        )

    def inputs_of(self, items: Indices) -> Indices:
        """The items and all that goes into them, at any depth."""
        found = newest = np.unique(items)
        while len(newest):
            newest = np.setdiff1d(self.takes.leaving(self.processes_of(newest)).target, found)
            found = np.union1d(found, newest)
        return found


class Schedule(NamedTuple):
    """All that a plan decides."""

    starts: Grid  # by process
    backlog: Grid  # by queue
    batches: Mask  # by account: whether waste that stands exactly at the threshold is recycled
