"""The rules of stock: backlog, the one balance, and safety stock."""

import math

import numpy as np

from loopplan.milp.linear import ZERO, Linear, total, weighted
from loopplan.models.closed_loop_mrp.formulation.variables import Series, Variables, through
from loopplan.models.closed_loop_mrp.network.network import MATERIAL
from loopplan.schema.rows import grouped
from loopplan.solving.diagnosis import Rule

LEAD_TIME = Rule("material_lead_time", "{material} is {short_by} short in period {period}, before an order can arrive.")


def add_backlog(plan: Variables) -> list[Series]:
    """Only customers wait, never a parent: a backlog grows by at most the period's demand. Returns what is served."""
    milp, queues = plan.milp, plan.network.queues
    ceilings = queues.most if plan.bending.overdue else np.minimum(queues.most, plan.network.items.allowed[queues.item])
    served: list[Series] = []
    for queue, opening in enumerate(queues.opening.tolist()):
        backlog, most, deliveries = [ZERO + opening], opening, []
        for demand, least, ceiling in zip(
            *(grid[queue].tolist() for grid in (queues.demand, queues.least, ceilings)), strict=True
        ):
            most = max(least, min(most + demand, ceiling))
            backlog.append(milp.quantity(most, least=least))
            deliveries.append(backlog[-2] + demand - backlog[-1])
            if backlog[-2].terms and most > demand:
                milp.require(deliveries[-1] >= 0)
        plan.backlog.append(backlog[1:])
        plan.totals.backlog[queue] = total(backlog[1:])
        served.append(deliveries)
    return served


def add_allowances(plan: Variables) -> None:
    """The allowance is the product's, and may cover any of its lines. What it does not cover is overdue."""
    milp, queues = plan.milp, plan.network.queues
    for item, own in grouped(range(len(queues)), lambda queue: int(queues.item[queue])).items():
        overdue: list[tuple[float, Linear]] = []
        for period, allowed in enumerate(plan.network.items.allowed[item].tolist()):
            owed = [plan.backlog[queue][period] for queue in own]
            if milp.range_of(total(owed))[1] <= allowed:
                continue
            covered = owed
            if plan.bending.overdue:
                covered = [milp.quantity(allowed) for _ in owed]
                for queue, backlog, part in zip(own, owed, covered, strict=True):
                    overdue.append((float(queues.weight[queue]), backlog - part))
                    if allowed:
                        milp.require(part <= backlog)
            if allowed:
                milp.require(total(covered) <= allowed)
        plan.totals.overdue[item] = weighted(overdue)


def add_stock_balance(plan: Variables, served: list[Series]) -> None:
    """Closing stock is opening stock, plus all that arrives, less what processes and customers take."""
    milp, network, items = plan.milp, plan.network, plan.network.items
    made, given, taken = (through(flow, plan.starts) for flow in (network.makes, network.gives, network.takes))
    returned = through(network.brings_back, served)
    customers = grouped(range(len(network.queues)), lambda queue: int(network.queues.item[queue]))
    most = plan.needs.most_without_lots + items.ceiling[:, None]
    for item, opening in enumerate(items.opening.tolist()):
        inflows = [made[item], given[item], returned[item], plan.recovered.get(item, [ZERO] * network.periods)]
        outflows = [taken[item], *(served[queue] for queue in customers[item])]
        # A diagnosis may borrow what no order can bring in time, and so learns how much that is.
        borrows_until = plan.needs.recipes.lead_time[item] if milp.elastic and items.kind[item] == MATERIAL else 0
        stock = [ZERO + opening]
        for period, (receipt, least, ceiling) in enumerate(
            zip(items.receipts[item].tolist(), items.least[item].tolist(), most[item].tolist(), strict=True)
        ):
            changes = [*((1, flow[period]) for flow in inflows), *((-1, flow[period]) for flow in outflows)]
            closing = weighted([(1, stock[-1]), (1, receipt), *changes])
            ceiling = max(least, min(ceiling, milp.range_of(closing)[1])) + 1
            stock.append(milp.quantity(ceiling, least=-math.inf if period < borrows_until else least))
            milp.require(stock[-1] == closing)
            if period < borrows_until:
                milp.limit(LEAD_TIME, stock[-1] >= 0, material=items.id[item], period=period + 1)
        plan.stock.append(stock[1:])
        plan.totals.stock[item] = total(stock[1:]) + network.tail * stock[-1]


def add_safety_stock(plan: Variables) -> None:
    items = plan.network.items
    for item in np.flatnonzero(items.floor.any(axis=1)).tolist():
        floors = [
            (floor, stock) for floor, stock in zip(items.floor[item].tolist(), plan.stock[item], strict=True) if floor
        ]
        if items.is_floor_firm[item] and not plan.bending.safety_shortfall:
            for floor, stock in floors:
                plan.milp.require(stock >= floor)
        else:
            plan.totals.missing[item] = total(plan.milp.excess(floor - stock) for floor, stock in floors)
