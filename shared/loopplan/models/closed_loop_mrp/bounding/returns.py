"""What lots must bring however the returns are used.

The plain explosion lets a return both restore its product and give its parts. It can do only one of the two.
"""

import dataclasses

import numpy as np
from scipy import sparse

from loopplan.models.closed_loop_mrp.network.arrays import Grid, folded, least_from_now_on
from loopplan.models.closed_loop_mrp.network.needs import Needs
from loopplan.models.closed_loop_mrp.network.totals import Shortfalls


def needed_on_time(needs: Needs, bending: Shortfalls) -> Grid:
    """Like `Needs.on_time`: the need without recovery, less the most that each stock of returns can spare."""
    network, processes = needs.network, needs.network.processes
    is_by_product = processes.is_lot[network.gives.arcs.source]
    if is_by_product.all():
        return needs.on_time
    without_recovery = Needs(dataclasses.replace(network, gives=network.gives.only(is_by_product)), bending)
    arcs, sure, items = network.gives.arcs.take(~is_by_product), needs.recipes.sure, len(network.items)
    # Of each item, what a unit of each option gives, or spares as a part of what it gives.
    spared = given = sparse.csr_array((arcs.quantity, (arcs.target, arcs.source)), (items, len(processes)))
    ahead, (parts, parents) = np.zeros(items), sure.nonzero()
    for _ in range(network.items.depth.max()):
        spared = given + sure @ spared
        ahead = folded(np.maximum, (ahead + needs.recipes.lead_time)[parents], parts, items, 0)
    spared = spared.tocoo()
    pairs, pair = np.unique(spared.row.astype(np.intp) * items + processes.item[spared.col], return_inverse=True)
    most = sparse.csr_array(
        (folded(np.maximum, spared.data, pair, len(pairs), 0), np.divmod(pairs, items)), (items, items)
    )
    # A part is spared earlier than its parent is restored, by the lead times between them.
    by_then = np.minimum(network.periods - 1, np.arange(network.periods) + ahead.astype(np.intp)[:, None])
    relief = np.take_along_axis(most @ needs.most_returns, by_then, axis=1)
    return np.maximum(needs.on_time, least_from_now_on(without_recovery.plain - relief))
