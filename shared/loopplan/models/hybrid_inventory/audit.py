"""Replays a `hybrid_inventory` plan from its tables, and its rule from the targets, in plain Python."""

import functools
import itertools
import math
from collections.abc import Iterator

from loopplan.core.audit import Audit, Rows
from loopplan.core.outlook import Outlook
from loopplan.figures import NOTHING
from loopplan.models.hybrid_inventory.schema import FREE, MANUFACTURE_FIRST, TARGETS, Data
from loopplan.solving.plan import Row

_TABLES = ("components", "returns", "production", "finished", "capacity")


def replay(audit: Audit, data: Data, outlook: Outlook) -> None:
    tables = {name: audit.rows(name, "period", among=range(1, data.periods + 1)) for name in _TABLES}
    _check_decisions(audit, data)
    _check_balances(audit, data, tables)
    if audit.plan.decisions["policy"] != FREE:
        for period, moves in enumerate(_rule(data, audit.plan.decisions), 1):
            for (table, column), quantity in moves.items():
                audit.equal(f"{column} by the rule", tables[table][period][column], quantity, period=period)
    _book_profit(audit, data, tables)
    for order in audit.plan.orders if data.whole_units else ():
        audit.whole("whole units", order["quantity"], row=order)

    sold = sum(row["sold"] for row in tables["finished"].values())
    audit.at_least("service_level", sold, data.service_level * data.total("demand"))
    if data.min_profit is not None:
        amounts = audit.ledger.parts("profit", outlook.assured).values()
        income, spending = sum(max(0, part) for part in amounts), -sum(min(0, part) for part in amounts)
        audit.at_least("min_profit", income + max(0, -data.min_profit), spending + max(0, data.min_profit))


def _check_decisions(audit: Audit, data: Data) -> None:
    decisions = audit.plan.decisions
    is_free = decisions["policy"] == FREE
    audit.holds("policy", decisions["policy"] == data.policy or (data.policy == "best" and not is_free))
    for target in TARGETS:
        if (given := getattr(data, target)) is not None:
            audit.equal("a given target is kept", decisions[target], given, target=target)
    for stock, target in (("components", "component_target"), ("finished", "finished_target")):
        bought, opening = decisions[f"opening_{stock}_bought"], getattr(data, f"opening_{stock}")
        if not data.start_at_targets:
            audit.equal("start_at_targets", bought, 0, stock=stock)
        elif not is_free:
            audit.equal("start_at_targets", bought, _needed(data, decisions[target] - opening), stock=stock)


def _check_balances(audit: Audit, data: Data, tables: dict[str, Rows]) -> None:
    decisions = audit.plan.decisions
    components = data.opening_components + decisions["opening_components_bought"]
    returns, finished = data.opening_returns, data.opening_finished + decisions["opening_finished_bought"]
    for given in data.timeline:
        period = given.number
        equal, at_most = (functools.partial(check, period=period) for check in (audit.equal, audit.at_most))
        new, used, starts, product, load = (tables[name][period] for name in _TABLES)

        ordered = tables["components"][period - data.order_lead_time]["ordered"]
        equal("components received", new["received"], ordered + given.component_receipts)
        equal("component balance", starts["manufactured"] + new["stock"], components + new["received"])
        at_most("purchase_limit", new["ordered"], given.purchase_limit)

        equal("returns arrived", used["arrived"], given.arrived)
        equal("returns accepted or disposed of", used["accepted"] + used["disposed"], given.arrived)
        equal("returns balance", starts["remanufactured"] + used["stock"], returns + used["accepted"])

        equal("capacity used", load["used"], starts["manufactured"] + starts["remanufactured"])
        equal("capacity available", load["available"] or 0, given.capacity if given.capacity < math.inf else 0)
        at_most("capacity", load["used"], given.capacity)

        made = tables["production"][period - data.manufacturing_lead_time]["manufactured"]
        remade = tables["production"][period - data.remanufacturing_lead_time]["remanufactured"]
        equal("completed", product["completed"], made + remade + given.finished_receipts)
        equal("demand", product["demand"], given.demand)
        equal("demand sold or lost", product["sold"] + product["lost"], given.demand)
        equal("finished balance", product["sold"] + product["stock"], finished + product["completed"])
        components, returns, finished = new["stock"], used["stock"], product["stock"]


class _Pipeline:
    """What was started or ordered in each period so far, and takes a lead time to come out."""

    def __init__(self, lead_time: float) -> None:
        self.lead_time = int(lead_time)
        self.entered: list[float] = []

    def due_in(self, period: int) -> float:
        return self.entered[period - self.lead_time - 1] if period > self.lead_time else 0

    def due_from(self, period: int) -> float:
        return math.fsum(self.entered[max(0, period - self.lead_time - 1) :])


def _due_from(receipts: list[float]) -> dict[int, float]:
    """By period, the receipts of that period and all later ones."""
    later = list(itertools.accumulate(reversed(receipts), initial=0.0))
    return dict(enumerate(reversed(later), 1))


def _needed(data: Data, lacking: float) -> float:
    return max(0, math.ceil(lacking - NOTHING) if data.whole_units else lacking)


def _usable(data: Data, there: float) -> float:
    return math.floor(there + NOTHING) if data.whole_units and there < math.inf else there


def _rule(data: Data, decisions: Row) -> Iterator[dict[tuple[str, str], float]]:
    """What the rule does in each period, by table and column. It reads nothing of the plan but its decisions."""
    finished_target, component_target, returns_target = (decisions[target] for target in TARGETS)
    components, returns, finished = data.opening_components, data.opening_returns, data.opening_finished
    if data.start_at_targets:
        components += _needed(data, component_target - components)
        finished += _needed(data, finished_target - finished)
    usable = functools.partial(_usable, data)
    orders = _Pipeline(data.order_lead_time)
    making, remaking = _Pipeline(data.manufacturing_lead_time), _Pipeline(data.remanufacturing_lead_time)
    open_orders = _due_from([period.component_receipts for period in data.timeline])
    open_work = _due_from([period.finished_receipts for period in data.timeline])
    for given in data.timeline:
        period = given.number
        components += orders.due_in(period) + given.component_receipts
        returns += given.arrived
        in_process = making.due_from(period) + remaking.due_from(period) + open_work[period]
        need = min(usable(given.capacity), _needed(data, finished_target + given.demand - finished - in_process))
        left_to_components = need if decisions["policy"] == MANUFACTURE_FIRST else max(0, need - usable(returns))
        made = min(left_to_components, usable(components))
        remade = min(need - made, usable(returns))
        making.entered.append(made)
        remaking.entered.append(remade)

        finished += making.due_in(period) + remaking.due_in(period) + given.finished_receipts
        sold = min(given.demand, finished)
        disposed = min(given.arrived, max(0, returns - remade - returns_target))
        components, returns, finished = components - made, returns - remade - disposed, finished - sold
        on_order = orders.due_from(period + 1) + open_orders[period + 1]
        orders.entered.append(
            min(usable(given.purchase_limit), _needed(data, component_target - components - on_order))
        )
        yield {
            ("production", "manufactured"): made,
            ("production", "remanufactured"): remade,
            ("finished", "sold"): sold,
            ("returns", "disposed"): disposed,
            ("components", "ordered"): orders.entered[-1],
        }


def _book_profit(audit: Audit, data: Data, tables: dict[str, Rows]) -> None:
    def total(table: str, column: str, after: float = 0) -> float:
        return math.fsum(row[column] for period, row in tables[table].items() if period > after)

    def pay(part: str, price: float, quantity: float) -> None:
        audit.ledger.book("profit", part, price, -quantity)

    decisions, last = audit.plan.decisions, data.periods
    made, remade = total("production", "manufactured"), total("production", "remanufactured")
    sold, made_before = total("finished", "sold"), decisions["opening_finished_bought"]
    audit.ledger.book("profit", "revenue", data.price, sold)
    pay("lost_sales", data.lost_sale_cost, total("finished", "lost"))
    pay("components", data.component_cost, total("components", "ordered"))
    pay("components", data.component_cost, decisions["opening_components_bought"] + made_before)
    pay("manufacturing", data.manufacturing_cost, made + made_before)
    pay("remanufacturing", data.remanufacturing_cost, remade)
    pay("preparation", data.preparation_cost, total("returns", "accepted"))
    pay("disposal", data.disposal_cost, total("returns", "disposed"))
    pay("component_holding", data.component_holding_cost, total("components", "stock") + made / 2)
    pay("returns_holding", data.returns_holding_cost, total("returns", "stock") + remade / 2)
    pay("finished_holding", data.finished_holding_cost, total("finished", "stock") + sold / 2)
    if data.credit_closing_stock:
        components = tables["components"][last]["stock"] + total("components", "ordered", last - data.order_lead_time)
        finished = (
            tables["finished"][last]["stock"]
            + total("production", "manufactured", last - data.manufacturing_lead_time)
            + total("production", "remanufactured", last - data.remanufacturing_lead_time)
        )
        audit.ledger.book("profit", "closing_stock", data.component_cost, components + finished)
        audit.ledger.book("profit", "closing_stock", data.manufacturing_cost, finished)
