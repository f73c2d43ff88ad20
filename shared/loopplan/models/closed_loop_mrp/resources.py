"""The rules and costs of resources: capacity, overtime and idle time."""

import math
from collections.abc import Iterator

from loopplan.milp.linear import Linear, weighted
from loopplan.milp.program import Milp
from loopplan.models.closed_loop_mrp.flows import Products, subtotal
from loopplan.models.closed_loop_mrp.rows import Resource, Routing, or_zero
from loopplan.models.closed_loop_mrp.schema import Data, Series
from loopplan.solving.diagnosis import Rule
from loopplan.solving.ledger import Ledger, is_free

CAPACITY = Rule("capacity", "{resource} lacks {short_by} units of time in period {period}.")


def add_resources(milp: Milp, data: Data, products: Products, ledger: Ledger) -> None:
    for row in data.resources:
        routings = data.routings_on[row.resource]
        for period in data.horizon:
            if (capacity := data.capacity_of[row.resource][period]) < math.inf:
                run_time = weighted(run_times(routings, products, period))
                setup_time = weighted(_setup_times(routings, products, period))
                add_capacity(milp, row, period, capacity, run_time, setup_time, ledger)


def add_capacity(
    milp: Milp, row: Resource, period: int, capacity: float, run_time: Linear, setup_time: Linear, ledger: Ledger
) -> None:
    """Work beyond the capacity is overtime. Setups yield nothing, so their time counts as idle.

    Both costs are convex in the load, so neither needs the paper's binaries.
    """
    overtime_cost = or_zero(row.overtime_cost) if row.most_overtime else 0
    if not (is_free(overtime_cost) and is_free(row.idle_cost)):
        run_time = subtotal(milp, run_time)
    load = run_time + setup_time
    milp.limit(CAPACITY, load <= capacity + row.most_overtime, resource=row.resource, period=period)
    if not is_free(overtime_cost):
        ledger.book("cost", "overtime", overtime_cost, milp.excess(load - capacity))
    if not is_free(row.idle_cost):
        ledger.book("cost", "idle", row.idle_cost, milp.excess(capacity - run_time))


def run_times(routings: list[Routing], products: Products, period: int) -> Iterator[tuple[float, Linear]]:
    for routing in routings:
        flows = products[routing.product]
        yield routing.unit_time, flows.lots[routing.route][period].quantity
        if flows.remanufactured_on:
            yield routing.remanufacturing_time, flows.remanufactured_on[routing.route][period]


def _setup_times(routings: list[Routing], products: Products, period: int) -> Iterator[tuple[float, Linear]]:
    for routing in routings:
        if (setup := products[routing.product].lots[routing.route][period].setup) is not None:
            yield routing.setup_time, setup


def takes_setup_time(data: Data, route: list[Routing]) -> bool:
    return any(routing.setup_time and min(data.capacity_of[routing.resource]) < math.inf for routing in route)


def largest_lots(data: Data, route: list[Routing]) -> Series:
    """What would fit in each period if the route's resources did nothing else."""
    largest = [math.inf] * (data.periods + 1)
    for routing in route:
        overtime = data.resource[routing.resource].most_overtime
        for period, capacity in enumerate(data.capacity_of[routing.resource]):
            time = capacity + overtime - routing.setup_time
            if time < 0:
                largest[period] = 0
            elif routing.unit_time:
                largest[period] = min(largest[period], time / routing.unit_time)
    return largest
