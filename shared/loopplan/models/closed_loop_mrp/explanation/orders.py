"""The planned orders: a row for each lot, each recovery and each order of a material."""

from typing import Any

import numpy as np

from loopplan.models.closed_loop_mrp.data.schema import Data
from loopplan.models.closed_loop_mrp.explanation.tables import started
from loopplan.models.closed_loop_mrp.network.arrays import Grid, Indices, Vector, ranks_within
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import MATERIAL, Network
from loopplan.solving.columns import ABSENT, Columns, objects


def planned_orders(data: Data, course: Course) -> Columns:
    network, processes = course.network, course.network.processes
    process, period = started(course, np.ones(len(processes), bool), np.arange(len(processes)))
    start = np.repeat(np.arange(len(process)), course.lots[process, period].astype(int))
    process, period = process[start], period[start]
    earlier, through = (_first_lots(course, process, period, ranks_within(start) + more) for more in (0, 1))
    about = {name: column[process] for name, column in _about(data, network).items()}

    def part_that_is(decided: Grid) -> Vector:
        return np.asarray(np.clip(decided[process, period] - earlier, 0, through - earlier))

    firm, unplaced = part_that_is(processes.firm), _unplaced(data, network)
    return Columns(
        {
            "action": processes.action[process],
            "item": network.items.id[processes.item[process]],
            "quantity": through - earlier,
            "release_period": period + 1,
            "due_period": period + 1 + processes.lead_time[process],
            **about,
            "firm": firm,
            **({"unplaced": firm - part_that_is(processes.firm - unplaced)} if unplaced.any() else {}),
        }
    )


def _unplaced(data: Data, network: Network) -> Grid:
    """The firm orders that the ERP does not have yet."""
    processes, unplaced = network.processes, np.zeros(network.processes.firm.shape)
    with_firm = np.flatnonzero(processes.firm.any(axis=1))
    number = {(network.items.id[processes.item[each]], processes.route[each]): each for each in with_firm}
    for order in data.firm_orders:
        if order.quantity and not order.placed:
            unplaced[number[order.product, order.route], order.period - 1] += order.quantity
    return unplaced


def _first_lots(course: Course, process: Indices, period: Indices, count: Indices) -> Vector:
    """The sum of a start's first lots. Each is as large as it can be, leaving a smallest lot for each later one."""
    processes, quantity, lots = course.network.processes, course.starts[process, period], course.lots[process, period]
    largest = np.where(count > 0, processes.most[process], 0) * count
    return np.where(
        count == lots, quantity, np.minimum(largest, quantity - (lots - count) * processes.least[process]) * (count > 0)
    )


def _about(data: Data, network: Network) -> dict[str, Any]:
    """By process. A bought product's route is named only where it tells sources, or a material, apart."""
    with_sources = {source.product for source in data.sources} | data.material.keys()
    rows: list[dict[str, str | None]] = []
    processes, items = network.processes, network.items
    for action, route, item, is_lot in zip(
        processes.action, processes.route, processes.item, processes.is_lot, strict=True
    ):
        if items.kind[item] == MATERIAL:
            rows.append({})
            continue
        product = data.product[items.id[item]]
        rows.append(
            {
                "route": route
                if action != "buy" or product.product in with_sources or len(data.routes_of[product.product]) > 1
                else None,
                "supplier": data.routes_of[product.product][route].supplier if is_lot else None,
                "name": product.name,
                "unit": product.unit,
            }
        )
    names = [name for name in ("route", "supplier", "name", "unit") if any(row.get(name) for row in rows)]
    return {name: objects(row.get(name) or ABSENT for row in rows) for name in names}
