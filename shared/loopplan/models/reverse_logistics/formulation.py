"""The rules and costs of `reverse_logistics`, for one policy."""

import functools

from loopplan.core.model import Policy
from loopplan.core.outlook import Outlook
from loopplan.fuzzy.numbers import planned
from loopplan.milp.linear import Linear, total
from loopplan.milp.problem import MilpProblem
from loopplan.milp.program import Milp, Shortcut
from loopplan.models.reverse_logistics import two_sources
from loopplan.models.reverse_logistics.flows import Flows, add_flows
from loopplan.models.reverse_logistics.plan import read_plan
from loopplan.models.reverse_logistics.routing import Routing
from loopplan.models.reverse_logistics.schema import DELIVERS_TO, DRAWS_ON, STOCKS, WAITS_IN, Data
from loopplan.models.reverse_logistics.strengthening import strengthen
from loopplan.solving.diagnosis import Rule
from loopplan.solving.ledger import Ledger

DEMAND = Rule("demand", "Demand in period {period} falls {short_by} short.", is_demand=True)
CAPACITY = Rule("capacity", "In period {period}, {activity} lacks capacity for {short_by} units.")


def formulate(milp: Milp, data: Data, policy: Policy, outlook: Outlook) -> MilpProblem:
    routing = Routing.of(data, policy, outlook)
    flows = add_flows(milp, data, routing)
    add_stock_balances(milp, data, flows)
    add_capacities(milp, data, flows)
    if data.lost_sale_cost is None:
        add_firm_demand(milp, routing, flows)
    if not milp.elastic:
        strengthen(milp, data, routing, flows, outlook)
    ledger = book_costs(data, routing, flows)
    problem = MilpProblem(milp, ledger, functools.partial(read_plan, data, policy, routing, flows, ledger))
    if two_sources.is_classic(data, routing):
        find = functools.partial(two_sources.optimum, data, routing, flows)
        milp.hints.shortcut = Shortcut(problem.measure("cost", planned), len(milp.rows), find)
    return problem


def add_stock_balances(milp: Milp, data: Data, flows: Flows) -> None:
    """Closing stock is opening stock, plus what arrives, less what is started or sold. Nothing leaves otherwise."""
    for name in STOCKS:
        feeders = [row for row in data.activities if DELIVERS_TO[row.activity] == name]
        intakes = [flows.intake[route] for route, stock in WAITS_IN.items() if stock == name]
        leaving = next((flows.start[activity] for activity, stock in DRAWS_ON.items() if stock == name), flows.sold)
        level = flows.stock[name]
        for period in data.horizon:
            finished = (flows.start[row.activity].get(period - row.lead_time, 0) for row in feeders)
            arriving = total([data.received[name, period], *finished, *(intake[period] for intake in intakes)])
            milp.require(level[period] == level[period - 1] + arriving - leaving.get(period, 0))


def add_capacities(milp: Milp, data: Data, flows: Flows) -> None:
    for name, row in data.activity.items():
        for period, lot in flows.start[name].items():
            milp.limit(CAPACITY, lot <= row.capacity, activity=name, period=period)


def add_firm_demand(milp: Milp, routing: Routing, flows: Flows) -> None:
    for period, band in routing.demand.items():
        milp.limit(DEMAND, flows.sold[period] >= band.least, period=period)
        if isinstance(band.floor, Linear):
            milp.require(flows.sold[period] >= band.floor)


def book_costs(data: Data, routing: Routing, flows: Flows) -> Ledger:
    ledger = Ledger()
    for name, row in data.activity.items():
        started = total(flows.start[name].values())
        for price, weight in routing.unit_prices[name]:
            ledger.book("cost", name, price, weight * started)
        ledger.book("cost", "setup", row.setup_cost, total(flows.setup[name].values()))
    for name in STOCKS:
        held = total(flows.stock[name][period] for period in data.horizon)
        ledger.book("cost", "holding", data.stock[name].holding_cost, held)
    if data.lost_sale_cost is not None:
        ledger.book("cost", "lost_sales", data.lost_sale_cost, total(flows.lost.values()))
    ledger.book("cost", "disposal", data.disposal_cost, total(routing.disposed.values()))
    return ledger
