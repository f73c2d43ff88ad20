"""Proving without a solver that no plan keeps every rule."""

import numpy as np

from loopplan.models.closed_loop_mrp.network.arrays import shifted
from loopplan.models.closed_loop_mrp.network.course import beyond
from loopplan.models.closed_loop_mrp.network.needs import Needs
from loopplan.models.closed_loop_mrp.network.network import Network
from loopplan.models.closed_loop_mrp.network.totals import KEPT


def cannot_be_kept(network: Network) -> bool:
    """Whether the explosion needs a lot before one can arrive, or more time by some period than a resource has."""
    processes, needed = network.processes, Needs(network, KEPT).sure
    is_early = np.arange(network.periods) < network.first_arrival[:, None]
    if beyond(needed * is_early, network.makes.of(processes.firm).cumsum(axis=1)).any():
        return True
    is_only_route = processes.is_lot & (np.bincount(processes.item)[processes.item] == 1)
    arriving = np.diff(needed, prepend=0, axis=1)[processes.item] * (is_only_route / processes.yield_)[:, None]
    time = network.runs.of(shifted(arriving, -processes.lead_time)).cumsum(axis=1)
    return bool(beyond(time, network.resources.most_load.cumsum(axis=1)).any())
