"""The policy `free`: the balances alone, as a linear programme. It knows the future, so no rule earns more."""

import math

from loopplan.core.outlook import Outlook
from loopplan.fuzzy.numbers import likely
from loopplan.milp.linear import ZERO, Linear, total, weighted
from loopplan.milp.problem import MilpProblem
from loopplan.milp.program import Milp, ValueOf
from loopplan.models.hybrid_inventory.flows import Flows, TopUp, book_profit
from loopplan.models.hybrid_inventory.plan import completed_in, make_plan, received_in
from loopplan.models.hybrid_inventory.requirements import MIN_PROFIT, SERVICE_LEVEL
from loopplan.models.hybrid_inventory.schema import FREE, TARGETS, Data, Period
from loopplan.solving.budget import Budget
from loopplan.solving.plan import Plan


def formulate(milp: Milp, data: Data, outlook: Outlook) -> MilpProblem:
    top_up = TopUp(
        *(milp.quantity(math.inf if data.start_at_targets else 0, whole=data.whole_units) for _ in TopUp._fields)
    )
    flows = [add_period(milp, period, whole=data.whole_units) for period in data.timeline]
    add_balances(milp, data, top_up, flows)
    totals = Flows(*map(total, zip(*flows, strict=True)))
    ledger = book_profit(data, top_up, totals)
    if data.service_level:
        milp.limit(SERVICE_LEVEL, totals.sold >= data.service_level * data.total("demand"), policy=FREE)
    if data.min_profit is not None:
        milp.limit(MIN_PROFIT, weighted(ledger.priced("profit", outlook.assured)) >= data.min_profit, policy=FREE)

    def read(value: ValueOf) -> Plan:
        decisions = {"policy": FREE} | dict.fromkeys(TARGETS)
        plan = make_plan(data, decisions, TopUp(*map(value, top_up)), [Flows(*map(value, each)) for each in flows])
        plan.indicators["profit_bound"] = ledger.valued(value).total("profit", likely)
        return plan

    # The closing credit repays a needless purchase in full, so ties are common even when every cost is given.
    work = total((*top_up, totals.ordered, totals.manufactured, totals.remanufactured, totals.disposed))
    mean_stock = (totals.component_stock + totals.finished_stock) / data.periods
    return MilpProblem(milp, ledger, read, tie_break=work + mean_stock)


def add_period(milp: Milp, period: Period, *, whole: bool) -> Flows:
    accepted, sold = milp.quantity(period.arrived), milp.quantity(period.demand)
    manufactured, remanufactured = milp.quantity(whole=whole), milp.quantity(whole=whole)
    if period.capacity < math.inf:
        milp.require(manufactured + remanufactured <= period.capacity)
    return Flows(
        ordered=milp.quantity(period.purchase_limit, whole=whole),
        manufactured=manufactured,
        remanufactured=remanufactured,
        accepted=accepted,
        disposed=period.arrived - accepted,
        sold=sold,
        lost=period.demand - sold,
        component_stock=milp.quantity(),
        returns_stock=milp.quantity(),
        finished_stock=milp.quantity(),
    )


def add_balances(milp: Milp, data: Data, top_up: TopUp, flows: list[Flows]) -> None:
    components: Linear = data.opening_components + top_up.components
    returns: Linear = data.opening_returns + ZERO
    finished: Linear = data.opening_finished + top_up.finished
    for period, now in zip(data.timeline, flows, strict=True):
        milp.require(now.component_stock == components + received_in(period, data, flows) - now.manufactured)
        milp.require(now.returns_stock == returns + now.accepted - now.remanufactured)
        milp.require(now.finished_stock == finished + completed_in(period, data, flows) - now.sold)
        components, returns, finished = now.component_stock, now.returns_stock, now.finished_stock


def profit_bound(data: Data, outlook: Outlook, budget: Budget) -> float | None:
    """The most that any plan earns at the most likely prices, if there is time to find out."""
    if budget.is_spent:
        return None
    problem = formulate(Milp(budget), data, outlook)
    bound = -problem.bound(-problem.measure("profit", likely), budget)
    return bound if math.isfinite(bound) else None
