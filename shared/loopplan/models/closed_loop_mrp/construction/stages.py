"""The order in which a period's processes start, and how those that start together share what is scarce."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from loopplan.models.closed_loop_mrp.data.sizing import Sizing
from loopplan.models.closed_loop_mrp.network.arrays import Indices, Mask, Table, Vector, folded
from loopplan.models.closed_loop_mrp.network.flows import Arcs
from loopplan.models.closed_loop_mrp.network.network import Network

ROUNDING = 1e-12
_FLOWS = ("takes", "runs", "sets_up", "makes", "gives", "gathers", "retires", "salvages")


@dataclass(frozen=True, eq=False)
class Claims(Table):
    """What a start needs of each supply. The supplies are the items, then each resource now and in the next periods."""

    process: Indices
    supply: Indices
    each: Vector
    per_lot: Vector
    first: Indices
    last: Indices
    is_deferred: Mask  # scrap, which leaves the stock only later


@dataclass(frozen=True, eq=False)
class Stage:
    """Processes that do not supply one another within a period. Its arcs and claims number them from 0."""

    processes: Indices
    sizing: Sizing
    arcs: dict[str, Arcs]
    claims: Claims
    # For how many periods from its start a lot takes time.
    span: int


def stages_of(network: Network) -> list[Stage]:
    """Parts before their parents. Recovery follows the lots of the deepest item that it gives."""
    processes, depth, gives = network.processes, network.items.depth, network.gives.arcs
    deepest_given = folded(np.maximum, depth[gives.target], gives.source, len(processes), depth.max())
    turn = np.where(processes.is_lot, -2 * depth[processes.item], 1 - 2 * deepest_given)
    order = np.argsort(turn, kind="stable")
    return [_stage(network, own) for own in np.split(order, np.flatnonzero(np.diff(turn[order])) + 1)]


def _stage(network: Network, processes: Indices) -> Stage:
    arcs = {name: getattr(network, name).leaving(processes) for name in _FLOWS}
    takes, runs, sets_up = claimed = arcs["takes"], arcs["runs"], arcs["sets_up"]
    span = int(runs.lag.max(initial=0)) + 1

    def joined(column: str) -> NDArray[np.generic]:
        return np.concatenate([getattr(each, column) for each in claimed])

    kind, quantity = np.repeat([0, 1, 2], list(map(len, claimed))), joined("quantity").astype(float)
    claims = Claims(
        process=joined("source").astype(np.intp),
        supply=np.concatenate([takes.target, *(len(network.items) + a.target * span + a.lag for a in (runs, sets_up))]),
        each=quantity * (kind < 2),
        per_lot=quantity * (kind == 2),
        first=joined("first").astype(np.intp),
        last=joined("last").astype(np.intp),
        is_deferred=(kind == 0) & (joined("lag").astype(np.intp) > 0),
    )
    return Stage(processes, network.processes.sizing(processes), arcs, claims, span)


def rivals(claims: Claims, wanted: Vector, lots: Vector, supply: Vector) -> dict[int, dict[int, Vector]]:
    """The processes that want more of some supply than there is for all, each with its claims on those supplies."""
    amounts = claims.each * wanted[claims.process] + claims.per_lot * lots[claims.process]
    is_scarce = np.bincount(claims.supply, amounts, len(supply)) > supply * (1 + ROUNDING) + 1e-9
    found: dict[int, dict[int, Vector]] = defaultdict(lambda: defaultdict(lambda: np.zeros(2)))
    for claim in np.flatnonzero(is_scarce[claims.supply] & (amounts > 0)).tolist():
        found[int(claims.process[claim])][int(claims.supply[claim])] += claims.each[claim], claims.per_lot[claim]
    return found


def take_share(wanted: float, sizing: Sizing, claims: dict[int, Vector], supply: Vector, *, is_last: bool) -> float:
    """Takes from the supply the most that it allows of what is wanted. No lot follows one that `is_last`."""
    lots, most = float(sizing.lots_in(wanted)), wanted
    for source, (each, per_lot) in claims.items():
        room = supply[source] - per_lot * lots
        if room < each * wanted and lots > 1:
            full = supply[source] // (per_lot + each * sizing.most) if per_lot else 0
            room = max(each * full * sizing.most, supply[source] - per_lot * (full + 1))
        most = min(most, room / each if each else wanted * (room >= 0))
    if most < wanted * (1 - ROUNDING):
        # A rest below the smallest lot could not follow on its own.
        if is_last and wanted >= 2 * sizing.least:
            most = min(most, wanted - sizing.least)
        wanted = float(sizing.fitting(max(0, most)))
    for source, (each, per_lot) in claims.items():
        supply[source] -= each * wanted + per_lot * float(sizing.lots_in(wanted))
    return wanted
