"""Groups of items whose lots can be sized at the same time."""

from dataclasses import dataclass

import numpy as np

from loopplan.models.closed_loop_mrp.network.arrays import Grid, Indices, Mask, Vector, folded, ranks_within, shifted
from loopplan.models.closed_loop_mrp.network.flows import Arcs
from loopplan.models.closed_loop_mrp.network.network import Network

# Items of one depth take turns on a resource, so that each sees the others' load. Beyond this many, they share turns.
_MOST_TURNS = 16
# Arrays for more items than this fall out of the processor's cache.
_MOST_ITEMS = 600


@dataclass(frozen=True, eq=False)
class Batch:
    """Items with the same number of routes. `processes` lists the routes of each in turn."""

    items: Indices
    processes: Indices
    lead_time: Indices
    # The arcs of its processes.
    takes: Arcs
    gives: Arcs
    runs: Arcs
    sets_up: Arcs

    def by_route(self, values: Grid | Mask) -> Grid:
        """From a row for each process, to one for each item and route."""
        return np.asarray(values, float).reshape(len(self.items), len(self.processes) // len(self.items), -1)

    def by_arrival(self, by_start: Grid, fill: float) -> Grid:
        return self.by_route(shifted(by_start, self.lead_time, fill))

    def by_start(self, by_arrival: Grid) -> Grid:
        return shifted(by_arrival.reshape(len(self.processes), -1), -self.lead_time)


def batches_of(network: Network, holding: Vector | None = None) -> list[Batch]:
    """Parents first. Given the items' holding costs, those on one resource take turns.

    The first turn goes to the item that is dearest to build ahead for an hour's work, since it gets the best periods.
    """
    processes, lots = network.processes, network.lot_processes
    items, routes = np.unique(processes.item[lots], return_counts=True)
    depth, turn = network.items.depth[items], np.zeros(len(items), np.intp)
    if holding is not None:
        resource, runs = _main_resources(network)[items], network.runs.arcs
        time = np.bincount(processes.item[runs.source], runs.quantity, len(network.items))[items]
        order = np.argsort(time / holding[items], kind="stable")
        _, queue, lengths = np.unique(
            (depth * (len(network.resources) + 1) + resource)[order], return_inverse=True, return_counts=True
        )
        turn[order] = ranks_within(queue) * np.minimum(1, _MOST_TURNS / lengths[queue]) * (resource[order] >= 0)
    _, group = np.unique(np.stack([depth, turn, routes]), axis=1, return_inverse=True)
    group = group * len(items) + ranks_within(group) // _MOST_ITEMS
    order = np.argsort(group, kind="stable")
    batches = []
    for members in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        first = np.searchsorted(processes.item[lots], items[members])
        own = lots[(first[:, None] + np.arange(routes[members[0]])).ravel()]
        arcs = (flow.leaving(own) for flow in (network.takes, network.gives, network.runs, network.sets_up))
        batches.append(Batch(items[members], own, processes.lead_time[own], *arcs))
    return batches


def _main_resources(network: Network) -> Indices:
    """For each item, the most heavily used of its limited resources; or -1."""
    arcs, resources = network.runs.arcs, network.resources
    arcs = arcs.take(np.isfinite(resources.capacity.min(axis=1))[arcs.target])
    by_use = np.append(np.argsort(np.bincount(arcs.target, minlength=len(resources))), -1)
    rank = np.argsort(by_use[:-1])[arcs.target]
    return by_use[folded(np.maximum, rank, network.processes.item[arcs.source], len(network.items), -1).astype(np.intp)]
