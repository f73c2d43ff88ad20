"""What every plan must make, worked out from the network alone: the classic explosion, with no regard to capacity."""

from functools import cached_property

import numpy as np
from scipy import sparse

from loopplan.models.closed_loop_mrp.data.sizing import Sizing
from loopplan.models.closed_loop_mrp.network.arrays import (
    Grid,
    Indices,
    Vector,
    folded,
    increments,
    least_from_now_on,
    most_so_far,
    shifted,
    summed,
)
from loopplan.models.closed_loop_mrp.network.network import Network
from loopplan.models.closed_loop_mrp.network.totals import Shortfalls


class Recipes:
    """What a good unit of each item takes whichever route makes it, and the shortest time that this takes."""

    def __init__(self, network: Network) -> None:
        processes, items, lots = network.processes, len(network.items), network.lot_processes
        self.lead_time: Indices = folded(np.minimum, processes.lead_time[lots], processes.item[lots], items, 0).astype(
            np.intp
        )
        arcs = network.takes.leaving(lots)
        arcs = arcs.take((arcs.lag == 0) & (arcs.first <= 0) & (arcs.last >= network.periods - 1))
        by_route = sparse.coo_array((arcs.quantity, (arcs.source, arcs.target)), (len(lots), items))
        by_route.sum_duplicates()
        route = lots[by_route.row]
        pairs, pair, routes = np.unique(
            processes.item[route] * items + by_route.col, return_inverse=True, return_counts=True
        )
        least = folded(np.minimum, by_route.data / processes.yield_[route], pair, len(pairs), 0)
        parent, component = np.divmod(pairs, items)
        is_sure = routes == np.bincount(processes.item[lots], minlength=items)[parent]
        # A row for each component, and a column for each parent.
        self.sure = sparse.csr_array((least[is_sure], (component[is_sure], parent[is_sure])), (items, items))
        self.due = np.minimum(network.periods - 1, np.arange(network.periods) + self.lead_time[:, None])

    def taken_by(self, arrived: Grid) -> Grid:
        """Of each component, what must have been taken by each period if this much of its parents has arrived."""
        return np.asarray(self.sure @ np.take_along_axis(arrived, self.due, axis=1))

    def charged_for(self, prices: Grid) -> Grid:
        """The transpose: prices on what components have had taken, as prices on what has arrived of their parents."""
        cells = self.due + self.due.shape[1] * np.arange(len(prices))[:, None]
        return (
            np.bincount(cells.ravel(), (self.sure.T @ prices).ravel(), prices.size).astype(float).reshape(prices.shape)
        )


class Needs:
    """Running totals of the good units that each item's lots must have brought.

    Every plan reaches `sure`. It reaches `on_time` but for what its waiting customers would have taken.
    """

    def __init__(self, network: Network, bending: Shortfalls) -> None:
        self.network, self.recipes = network, Recipes(network)
        items, queues = network.items, network.queues
        wanted = self._by_item(self.wanted)
        may_wait = self._by_item(np.minimum(self.wanted, queues.most))
        self.may_wait = may_wait if bending.overdue else np.minimum(may_wait, items.allowed)
        floor = np.maximum(items.least, items.floor * (items.is_floor_firm[:, None] & (not bending.safety_shortfall)))
        own = floor - self.most_without_lots
        firm = network.makes.of(network.processes.firm * (not bending.firm_shortfall)).cumsum(axis=1)
        self._own = own + wanted
        self.sure = self._exploded(own + most_so_far(wanted - self.may_wait), firm)

    @cached_property
    def on_time(self) -> Grid:
        return self._exploded(self._own, self.sure, can_fall=True) if self.may_wait.any() else self.sure

    @property
    def plain(self) -> Grid:
        """Like `on_time`, without what lot rules and firm orders add. Further supply lowers it by no more than that."""
        return self._exploded(self._own, np.zeros_like(self._own), can_fall=True)

    def _by_item(self, by_queue: Grid) -> Grid:
        return summed(by_queue, self.network.queues.item, len(self.network.items))

    @cached_property
    def wanted(self) -> Grid:
        """By queue, all that has been asked for."""
        queues = self.network.queues
        return np.asarray(queues.opening[:, None] + queues.demand.cumsum(axis=1))

    def _exploded(self, own: Grid, least: Grid, *, can_fall: bool = False) -> Grid:
        """A need that a later receipt covers `can_fall`: customers may wait for that receipt."""
        needed = least
        for _ in range(len(own) + 1):
            net = np.maximum(0, own + self.recipes.taken_by(needed))
            deeper = np.maximum(least, least_from_now_on(net) if can_fall else self._rounded(most_so_far(net)))
            if np.array_equal(deeper, needed):
                break
            needed = deeper
        return needed

    def _rounded(self, need: Grid) -> Grid:
        return np.asarray(self._sizing.covering(need))

    @cached_property
    def _sizing(self) -> Sizing:
        """In good units: the lot rules that hold on all of an item's routes."""
        processes, lots = self.network.processes, self.network.lot_processes
        is_odd = (processes.firm * ~processes.is_open)[lots].any(axis=1)

        def over_routes(how: np.ufunc, sizes: Vector) -> Grid:
            good = sizes[lots] * processes.yield_[lots] * ~is_odd
            return folded(how, good, processes.item[lots], len(self.network.items), 0)[:, None]

        step = over_routes(np.minimum, processes.step)
        return Sizing(
            over_routes(np.minimum, processes.least), step * (step == over_routes(np.maximum, processes.step)), np.inf
        )

    @cached_property
    def most_returns(self) -> Grid:
        """For a stock of returns, all that can have been there to take by each period."""
        return most_so_far(np.maximum(0, self._received))

    @cached_property
    def _received(self) -> Grid:
        """All that has come by each period whatever is started, if every customer is served on time."""
        items, brought = self.network.items, self.network.brings_back.of(increments(self.wanted))
        return np.asarray(items.opening[:, None] + (items.receipts + brought).cumsum(axis=1))

    @cached_property
    def most_without_lots(self) -> Grid:
        """All that can have come into stock by each period, other than by the item's own lots."""
        network, items, processes, arcs = (
            self.network,
            self.network.items,
            self.network.processes,
            self.network.gives.arcs,
        )
        source = processes.item[arcs.source]
        started = np.where(processes.is_lot[arcs.source, None], items.ceiling[source, None], self.most_returns[source])
        # Options that compete for the same returns do not add up.
        options, option = np.unique(arcs.source * len(items) + arcs.target, return_inverse=True)
        given = summed(arcs.quantity[:, None] * shifted(started, arcs.lag), option, len(options))
        pairs, pair = np.unique(
            processes.item[options // len(items)] * len(items) + options % len(items), return_inverse=True
        )
        given = summed(folded(np.maximum, given, pair, len(pairs), 0), pairs % len(items), len(items))
        most = self._received + given
        most[network.accounts.item[network.accounts.recovered_share > 0]] = np.inf
        return most
