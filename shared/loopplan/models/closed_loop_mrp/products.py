"""The rules and costs of products: lots, returns, backlog and stock."""

import math

from loopplan.milp.linear import ZERO, total, weighted
from loopplan.milp.program import Label, Milp
from loopplan.models.closed_loop_mrp.flows import (
    NO_LOT,
    ProductFlows,
    Products,
    add_lot,
    add_multiples,
    add_safety_stock,
)
from loopplan.models.closed_loop_mrp.requirements import (
    Requirements,
    Sizing,
    production_limits,
    running,
    supply_without_lots,
)
from loopplan.models.closed_loop_mrp.resources import largest_lots, takes_setup_time
from loopplan.models.closed_loop_mrp.rows import Product, or_zero
from loopplan.models.closed_loop_mrp.schema import Data, Series
from loopplan.solving.diagnosis import Rule
from loopplan.solving.ledger import Ledger, is_free

DEMAND = Rule("demand", "{product} falls {short_by} short of its demand in period {period}.", is_demand=True)
BACKLOG_LIMIT = Rule(
    "backlog_limit", "The backlog of {product} is {short_by} above its limit in period {period}.", is_demand=True
)
SAFETY_STOCK = Rule(
    "safety_stock", "{product} is {short_by} below its safety stock in period {period}.", is_demand=True
)
FIRM_ORDER = Rule(
    "firm_order", "The firm order for {product} on {route} in period {period} falls {short_by} short.", is_demand=True
)


def add_products(milp: Milp, data: Data, requirements: Requirements, ledger: Ledger) -> Products:
    products: Products = {}
    limits = production_limits(data)
    for row in data.parents_first:
        flows = products[row.product] = ProductFlows(limits[row.product])
        add_lots(milp, data, row, flows, requirements.started[row.product], ledger)
        add_returns(milp, data, row, flows, ledger)
        add_backlog(milp, data, row, flows, ledger)
        add_stock_balance(milp, data, row, products, ledger)
        flows.below_safety = add_safety_stock(milp, ledger, row, flows.stock, SAFETY_STOCK, product=row.product)
    add_firm_orders(milp, data, products)
    return products


def add_lots(milp: Milp, data: Data, row: Product, flows: ProductFlows, started: Series, ledger: Ledger) -> None:
    """Lots finish within the horizon, and together stay within the product's limit.

    A lot's bound is its big-M too: the limit less what must have been started earlier, or what its route can take.
    """
    sizing = Sizing.of(data, row)
    for route, routings in data.routes_of[row.product].items():
        needs_setup = not is_free(row.setup_cost) or takes_setup_time(data, routings)
        fitting = largest_lots(data, routings)
        lots = flows.lots[route] = [NO_LOT] * (data.periods + 1)
        for period in range(1, data.periods - row.lead_time + 1):
            most = min(flows.most, milp.firm(min(flows.most - started[period - 1], fitting[period])))
            label = Label("setup", row.product, period, route)
            lots[period] = add_lot(milp, sizing, most, label, needs_setup=needs_setup)
        add_multiples(milp, lots, sizing.step, flows.most)
        ledger.book("cost", "setup", row.setup_cost, total(lot.setup for lot in lots if lot.setup is not None))
    flows.made = [total(lot.quantity for lot in lots) for lots in zip(*flows.lots.values(), strict=True)]
    made = total(flows.made)
    milp.require(made <= flows.most)
    ledger.book("cost", "production", row.unit_cost, made)


def add_firm_orders(milp: Milp, data: Data, products: Products) -> None:
    for (product, route, period), quantity in data.firm_lots.items():
        lot = products[product].lots[route][period]
        milp.limit(FIRM_ORDER, lot.quantity >= quantity, product=product, route=route, period=period)


def add_returns(milp: Milp, data: Data, row: Product, flows: ProductFlows, ledger: Ledger) -> None:
    """A return is remanufactured on one of the product's routes, taken apart, or kept."""
    arriving = data.returns_of[row.product]
    returned = running(arriving, row.opening_returns)
    if not returned[-1]:
        flows.remanufactured = flows.disassembled = flows.return_stock = [ZERO] * (data.periods + 1)
        return
    for route in data.routes_of[row.product] if row.remanufacturable else ():
        flows.remanufactured_on[route] = [ZERO, *(milp.quantity(most, whole=data.whole_units) for most in returned[1:])]
    flows.remanufactured = [total(on[t] for on in flows.remanufactured_on.values()) for t in range(data.periods + 1)]
    flows.disassembled = [ZERO, *(milp.quantity(most, whole=data.whole_units) for most in returned[1:])]
    stock = flows.return_stock = [ZERO + row.opening_returns, *map(milp.quantity, returned[1:])]
    for period in data.horizon:
        leaving = flows.remanufactured[period] + flows.disassembled[period]
        milp.require(stock[period] + leaving == stock[period - 1] + arriving[period])
    ledger.book("cost", "remanufacturing", row.remanufacturing_cost, total(flows.remanufactured))
    ledger.book("cost", "disassembly", row.disassembly_cost, total(flows.disassembled))
    ledger.book("cost", "returns_holding", row.returns_holding_cost, total(stock[1:]))


def add_backlog(milp: Milp, data: Data, row: Product, flows: ProductFlows, ledger: Ledger) -> None:
    """Only customers wait, never a parent product: a backlog grows by no more than the period's demand."""
    demand = data.demand_for[row.product]
    flows.backlog, most = [ZERO + row.opening_backlog], row.opening_backlog
    for period in data.horizon:
        allowed = data.allowed_backlog(row, period)
        most = min(most + demand[period], milp.firm(allowed))
        backlog = milp.quantity(most)
        if backlog.terms and flows.backlog[-1].terms:
            milp.require(backlog <= flows.backlog[-1] + demand[period])
        if most > allowed:
            milp.limit(BACKLOG_LIMIT if allowed else DEMAND, backlog <= allowed, product=row.product, period=period)
        flows.backlog.append(backlog)
    ledger.book("cost", "backlog", or_zero(row.backlog_cost), total(flows.backlog[1:]))


def add_stock_balance(milp: Milp, data: Data, row: Product, products: Products, ledger: Ledger) -> None:
    """Closing stock is opening stock, plus arrivals, less what customers and parents take."""
    flows, demand, receipts = products[row.product], data.demand_for[row.product], data.receipts_of[row.product]
    most = math.ceil(flows.most + supply_without_lots(data, row)[-1])
    stock = flows.stock = [ZERO + row.opening_stock, *(milp.quantity(most) for _ in data.horizon)]
    for period in data.horizon:
        finished = flows.made[max(0, period - row.lead_time)]
        arriving = total([finished, flows.remanufactured[period], receipts[period]])
        delivered = flows.backlog[period - 1] + demand[period] - flows.backlog[period]
        taken = weighted((line.quantity, products[line.product].made[period]) for line in data.parents_of[row.product])
        milp.require(total([stock[period], delivered, taken]) == stock[period - 1] + arriving)
    ledger.book("cost", "holding", row.holding_cost, total(stock[1:]))
