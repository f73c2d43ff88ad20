"""The rules and costs of `recovery_planning`."""

import functools
import math

from loopplan.core.model import Policy
from loopplan.core.outlook import Outlook
from loopplan.milp.linear import Linear, total, weighted
from loopplan.milp.problem import MilpProblem
from loopplan.milp.program import Milp
from loopplan.models.recovery_planning.flows import Flows, add_flows
from loopplan.models.recovery_planning.plan import read_plan
from loopplan.models.recovery_planning.schema import Data
from loopplan.schema.rows import grouped
from loopplan.solving.diagnosis import Rule
from loopplan.solving.ledger import Ledger, is_free

DEMAND = Rule("demand", "{component} falls {short_by} units short in period {period}.", is_demand=True)
BACKLOG = Rule("backlog_share", "{short_by} more of {component} would be late in period {period} than is allowed.")
BATCHES = Rule("max_batches_per_period", "Period {period} needs {short_by} more than max_batches_per_period.")
PURCHASES = Rule("purchase_limit", "Period {period} needs {short_by} more new components than purchase_limit allows.")
DISASSEMBLY = Rule("disassembly_hours", "Disassembly lacks {short_by} hours in period {period}.")
REMANUFACTURING = Rule("remanufacturing_hours", "Remanufacturing lacks {short_by} hours in period {period}.")
PRODUCT_STORAGE = Rule("product_storage", "The product store lacks a volume of {short_by} in period {period}.")
COMPONENT_STORAGE = Rule("component_storage", "The component store lacks a volume of {short_by} in period {period}.")
PRODUCT_BUDGET = Rule("product_storage_budget", "Stock exceeds product_storage_budget by {short_by}.")
COMPONENT_BUDGET = Rule("component_storage_budget", "Stock exceeds component_storage_budget by {short_by}.")


def formulate(milp: Milp, data: Data, policy: Policy, outlook: Outlook) -> MilpProblem:
    # With no big-M to tighten, CBC's cuts cost more time than they save.
    milp.hints.parameters["cuts"] = "off"
    flows = add_flows(milp, data)
    add_batch_limit(milp, data, flows)
    add_product_balance(milp, flows)
    add_component_balance(milp, flows)
    add_demand(milp, data, flows)
    add_trade_limits(milp, data, flows)
    add_hours(milp, data, flows, outlook)
    add_storage(milp, data, flows)
    read = functools.partial(read_plan, data, flows)
    return MilpProblem(milp, book_costs(data, flows), read, tie_break=unpriced_waste(data, flows))


def add_batch_limit(milp: Milp, data: Data, flows: Flows) -> None:
    for period, batches in grouped(flows.buy, lambda batch: batch.period).items():
        bought = total(flows.buy[batch] for batch in batches)
        milp.limit(BATCHES, bought <= data.limit_in(period, BATCHES.name), period=period)


def add_product_balance(milp: Milp, flows: Flows) -> None:
    """What passes sorting is taken apart, sold, disposed of or kept."""
    for (period, product), flow in flows.products.items():
        opening = flows.products[period - 1, product].stock if period > 1 else product.opening_stock
        leaving = flow.rejected + flow.disassembled + flow.salvaged + flow.disposed
        milp.require(flow.stock == opening + flow.received - leaving)


def add_component_balance(milp: Milp, flows: Flows) -> None:
    """What is recovered or received is remanufactured, disposed of or kept."""
    for (period, grade), flow in flows.grades.items():
        opening = flows.grades[period - 1, grade].stock if period > 1 else grade.opening_stock
        milp.require(flow.stock == opening + flow.recovered + flow.received - flow.remanufactured - flow.disposed)


def add_demand(milp: Milp, data: Data, flows: Flows) -> None:
    """Demand and last period's backlog are remanufactured, bought or owed."""
    for (period, component), flow in flows.deliveries.items():
        owed = flows.deliveries[period - 1, component].backlog if period > 1 else 0
        covered = flow.remanufactured + flow.purchased + flow.backlog
        if milp.elastic:
            # A diagnosis bends only inequalities, so the balance and the backlog's bound are restated as such.
            keys, unmet = {"component": component.component, "period": period}, milp.quantity()
            milp.limit(DEMAND, unmet <= 0, **keys)
            milp.limit(BACKLOG, flow.backlog <= data.limit_in(period, BACKLOG.name) * flow.demand, **keys)
            covered += unmet
        milp.require(covered == flow.demand + owed)


def add_trade_limits(milp: Milp, data: Data, flows: Flows) -> None:
    for period in data.horizon:
        purchased = total(flows.deliveries[period, component].purchased for component in data.components)
        milp.limit(PURCHASES, purchased <= data.limit_in(period, PURCHASES.name), period=period)
        # Never in the way of a plan, since what cannot be sold can be disposed of.
        if (most := data.limit_in(period, "salvage_limit")) < math.inf:
            milp.require(total(flows.products[period, product].salvaged for product in data.products) <= most)


def add_hours(milp: Milp, data: Data, flows: Flows, outlook: Outlook) -> None:
    """Times and hours may both be uncertain, so the work must fit in each of the method's views."""
    for rule, work_in in ((DISASSEMBLY, flows.disassembly), (REMANUFACTURING, flows.remanufacturing)):
        for period in data.horizon:
            if (hours := data.limit_in(period, rule.name)) == math.inf:
                continue
            work = work_in(data, period)
            overruns = [weighted((view(time), units) for time, units in work) - view(hours) for view in outlook.views]
            if milp.elastic:
                # One conflict for the period, the worst of the views, rather than one for each.
                milp.limit(rule, milp.largest(hours + overrun for overrun in overruns) <= hours, period=period)
            else:
                for overrun in overruns:
                    milp.require(overrun <= 0)


def add_storage(milp: Milp, data: Data, flows: Flows) -> None:
    def limit(in_period: Rule, in_all: Rule, volumes: list[Linear]) -> None:
        for period, volume in zip(data.horizon, volumes, strict=True):
            milp.limit(in_period, volume <= data.limit_in(period, in_period.name), period=period)
        milp.limit(in_all, total(volumes) <= getattr(data, in_all.name))

    products = [
        weighted((row.volume, flows.products[period, row].stock) for row in data.products) for period in data.horizon
    ]
    components = [
        weighted((data.volume_of[row.component], flows.grades[period, row].stock) for row in data.component_qualities)
        for period in data.horizon
    ]
    limit(PRODUCT_STORAGE, PRODUCT_BUDGET, products)
    limit(COMPONENT_STORAGE, COMPONENT_BUDGET, components)


def book_costs(data: Data, flows: Flows) -> Ledger:
    ledger = Ledger()
    book = functools.partial(ledger.book, "cost")
    for batch, offers in data.batches.items():
        for offer in offers:
            book("acquisition", offer.unit_cost, offer.quantity * flows.buy[batch])
    for (period, product), used in flows.products.items():
        book("disassembly", product.disassembly_cost, used.disassembled)
        book("holding", product.holding_cost, used.stock)
        book("disposal", product.disposal_cost, used.disposed)
        if (price := data.salvage_price_in(period, product)) is None:
            book("disposal", product.disposal_cost, used.rejected)
        else:
            book("salvage_handling", product.salvage_cost, used.salvaged)
            book("salvage_revenue", price, -(used.salvaged + used.rejected))
    for (_, grade), parts in flows.grades.items():
        book("remanufacturing", grade.remanufacturing_cost, parts.remanufactured)
        book("holding", grade.holding_cost, parts.stock)
        book("disposal", grade.disposal_cost, parts.disposed)
    for (period, component), delivery in flows.deliveries.items():
        book("backlog", component.backlog_cost, delivery.backlog)
        if (price := data.purchase_cost_in(period, component)) is not None:
            book("purchase", price, delivery.purchased)
    return ledger


def unpriced_waste(data: Data, flows: Flows) -> Linear:
    """What to avoid even where it costs nothing: scrap, lateness, and taking products apart too soon or for nothing."""
    waste: list[tuple[float, float, Linear]] = []
    for (_, product), used in flows.products.items():
        waste += [(product.disposal_cost, 3, used.disposed), (product.disassembly_cost, 1, used.disassembled)]
    for (_, grade), parts in flows.grades.items():
        waste += [(grade.disposal_cost, 3, parts.disposed), (grade.holding_cost, 1 / data.periods, parts.stock)]
    waste += [(component.backlog_cost, 10, flow.backlog) for (_, component), flow in flows.deliveries.items()]
    return weighted((weight, quantity) for price, weight, quantity in waste if is_free(price))
