"""A plan can be the cheapest and still surprise. Each warning counts its cases, names a few and gives the cure."""

from collections.abc import Iterator

import numpy as np

from loopplan.figures import NOTHING
from loopplan.models.closed_loop_mrp.explanation.causes import Causes
from loopplan.models.closed_loop_mrp.network.arrays import Mask, Vector, shifted
from loopplan.models.closed_loop_mrp.network.course import Course, noise
from loopplan.models.closed_loop_mrp.network.network import PRODUCT
from loopplan.models.closed_loop_mrp.network.totals import Totals
from loopplan.wording import counted, figure, first_few


def surprises(course: Course, causes: Causes, costs: Totals, *, weighs_co2: bool) -> Iterator[str]:
    unmade = causes.owed[:, -1] * (causes.cause[:, -1] == "cost")
    if weighs_co2:
        yield from _warning(
            course,
            unmade,
            "Demand for {products} is left unmet to save CO2: {cases}. "
            "To have it met, set allow_final_backlog to false, or give lateness a goal.",
        )
    else:
        yield from _warning(
            course,
            unmade,
            "Demand for {products} is never made, only because waiting to the end is cheaper than making: {cases}. "
            "Raise backlog_cost, or set allow_final_backlog to false.",
        )
    yield from _warning(
        course,
        _floors_never_built(course),
        "The safety stock of {items} is never built: {cases}. "
        "Raise below_safety_cost, or leave it out for a firm floor.",
    )
    yield from _warning(
        course,
        _destroyed(course),
        "Returns of {products} are taken apart although that yields nothing: {cases}. "
        "To keep them, give a disassembly_cost; to get parts back, list them in recovery_parts.",
    )
    yield from _warning(
        course,
        _made_early(course, costs),
        "Lots of {products} are made early only because they are cheaper to hold than their parts: {cases}. "
        "Give each a holding_cost of at least that of its parts together.",
    )


def _warning(course: Course, amounts: Vector, text: str) -> Iterator[str]:
    """From an amount for each item. The largest cases are named."""
    by_id: dict[str, float] = {}
    for item in np.flatnonzero(amounts > NOTHING):
        by_id[course.network.items.id[item]] = by_id.get(course.network.items.id[item], 0) + amounts[item]
    if cases := [f"{figure(amount)} of {id_}" for id_, amount in sorted(by_id.items(), key=lambda case: -case[1])]:
        yield text.format(
            products=counted(len(cases), "product"), items=counted(len(cases), "item"), cases=first_few(cases)
        )


def _floors_never_built(course: Course) -> Vector:
    items = course.network.items
    is_never_reached = ((course.missing > noise(items.floor)) | (items.floor == 0)).all(axis=1)
    return np.asarray(items.floor[:, -1] * (is_never_reached & ~items.is_floor_firm))


def _destroyed(course: Course) -> Vector:
    network = course.network
    is_in_vain: Mask = network.processes.action == "disassemble"
    is_in_vain[network.gives.arcs.source] = is_in_vain[network.salvages.arcs.source] = False
    return np.bincount(network.processes.item, course.totals.started * is_in_vain, len(network.items)).astype(float)


def _made_early(course: Course, costs: Totals) -> Vector:
    """Lots that lie untouched in the period of their arrival, and that save holding cost by doing so."""
    network, processes = course.network, course.network.processes
    holding = np.repeat(costs.stock[:, None], network.periods, axis=1)
    saves = network.takes.worth(holding) > (costs.stock[processes.item] * processes.yield_)[:, None] * (1 + 1e-9)
    spare = shifted((course.stock - network.items.floor)[processes.item], -processes.lead_time)
    is_untouched = spare >= course.starts * processes.yield_[:, None] - NOTHING
    # A lot may also be early because the next period has no time for it.
    resources = network.resources
    is_tight = course.load + shifted(course.load - resources.capacity, np.full(len(resources), -1)) > 0
    lacks_time = network.runs.worth(is_tight.astype(float)) + network.sets_up.worth(is_tight.astype(float)) > 0
    is_early = (
        saves
        & is_untouched
        & ~lacks_time
        & (processes.firm == 0)
        & (network.items.kind[processes.item] == PRODUCT)[:, None]
    )
    return np.bincount(processes.item, (course.starts * is_early).sum(axis=1), len(network.items)).astype(float)
