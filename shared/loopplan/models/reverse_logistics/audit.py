"""Replays a `reverse_logistics` plan from its tables."""

from typing import cast

from loopplan.core.audit import Audit, Rows
from loopplan.core.outlook import Outlook
from loopplan.figures import NOTHING
from loopplan.models.reverse_logistics.routing import Routing, policies
from loopplan.models.reverse_logistics.schema import ACTIVITIES, STOCKS, Data


def replay(audit: Audit, data: Data, outlook: Outlook) -> None:
    audit.holds("the policy is allowed", audit.plan.decisions in policies(data))
    routing = Routing.of(data, audit.plan.decisions, outlook)
    plan = {name: audit.rows(name, "period", among=data.horizon) for name in audit.plan.tables}
    _check_activities(audit, data, routing, plan)
    _check_intake(audit, data, routing, plan["intake"])
    _check_sales(audit, data, routing, plan["sales"])
    _check_stocks(audit, data, plan)


def _check_activities(audit: Audit, data: Data, routing: Routing, plan: dict[str, Rows]) -> None:
    for name in ACTIVITIES:
        if name not in data.activity:
            audit.holds("an activity that is off starts nothing", not plan[name], activity=name)
            continue
        activity = data.activity[name]
        for period, row in plan[name].items():
            audit.at_most("capacity", row["quantity"], activity.capacity, activity=name, period=period)
            if data.whole_units:
                audit.whole("whole units", row["quantity"], activity=name, period=period)
            audit.at_most("arrival in the horizon", period + activity.lead_time, data.periods, activity=name)
            audit.ledger.book("cost", "setup", activity.setup_cost, row["quantity"] > NOTHING)
            for price, weight in routing.unit_prices[name]:
                audit.ledger.book("cost", name, price, weight * row["quantity"])


def _check_intake(audit: Audit, data: Data, routing: Routing, intake: Rows) -> None:
    for period in data.horizon:
        for route, bands in routing.intake.items():
            audit.at_least("intake", intake[period][route], bands[period].least, route=route, period=period)
            audit.at_most("intake", intake[period][route], bands[period].most, route=route, period=period)
        audit.equal("disposal", intake[period]["disposal"], routing.disposed[period], period=period)
        audit.ledger.book("cost", "disposal", data.disposal_cost, intake[period]["disposal"])


def _check_sales(audit: Audit, data: Data, routing: Routing, sales: Rows) -> None:
    for period, demand in routing.demand.items():
        sold, lost = sales[period]["quantity"], sales[period]["lost"]
        audit.at_most("demand", sold, demand.most, period=period)
        if data.lost_sale_cost is None:
            audit.at_least("demand", sold, demand.least, period=period)
            audit.equal("lost sales", lost, 0, period=period)
        else:
            audit.equal("lost sales", sold + lost, max(sold, cast(float, demand.charged)), period=period)
            audit.ledger.book("cost", "lost_sales", data.lost_sale_cost, lost)


def _check_stocks(audit: Audit, data: Data, plan: dict[str, Rows]) -> None:
    def started(activity: str, period: int) -> float:
        return float(plan[activity][period]["quantity"])

    def arrived(activity: str, period: int) -> float:
        return started(activity, period - data.activity[activity].lead_time) if activity in data.activity else 0

    level = {name: data.stock[name].opening_stock for name in STOCKS}
    for t in data.horizon:
        moves = {
            "repairable": (plan["intake"][t]["repair"], started("repair", t)),
            "remanufacturable": (plan["intake"][t]["remanufacturing"], started("disassembly", t)),
            "components": (arrived("procurement", t) + arrived("disassembly", t), started("production", t)),
            "finished": (arrived("production", t) + arrived("repair", t), plan["sales"][t]["quantity"]),
        }
        for name, (arriving, leaving) in moves.items():
            available, level[name] = level[name] + data.received[name, t] + arriving, plan["stocks"][t][name]
            audit.equal("stock balance", level[name] + leaving, available, stock=name, period=t)
            audit.ledger.book("cost", "holding", data.stock[name].holding_cost, level[name])
