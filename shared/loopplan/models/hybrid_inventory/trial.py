"""How a `hybrid_inventory` plan plays out: its rule runs on the drawn series, or under `free` its orders stand."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from loopplan.core.futures import Futures
from loopplan.core.stress import Played
from loopplan.figures import NOTHING
from loopplan.models.hybrid_inventory.flows import Flows, TopUp, book_profit
from loopplan.models.hybrid_inventory.schema import FREE, TARGETS, Data, Period
from loopplan.models.hybrid_inventory.simulation import Given, Pipeline, Settings, down, follow_rule
from loopplan.solving.plan import Plan


def play(data: Data, plan: Plan, futures: Futures) -> Played:
    decisions, given = plan.decisions, _drawn(data, futures)
    bought = TopUp(decisions["opening_components_bought"], decisions["opening_finished_bought"])
    if decisions["policy"] == FREE:
        flows = list(_follow_orders(data, plan, bought, given))
    else:
        flows = list(follow_rule(data, decisions["policy"], Settings(*(decisions[each] for each in TARGETS)), given))
    ledger = book_profit(data, bought, Flows(*map(sum, zip(*flows, strict=True))), given.timeline)
    demand, lost = np.array([[period.demand for period in given.timeline]]), np.array([[each.lost for each in flows]])
    # A lost sale always costs its revenue.
    return Played(ledger, [data.product], demand, lost, unpriced=[False])


def _drawn(data: Data, futures: Futures) -> Given:
    def limits(name: str) -> list[Any]:
        own = {row.period: value for row in data.period_limits if (value := getattr(row, name)) is not None}
        return [futures.of(own.get(period, getattr(data, name))) for period in range(1, data.periods + 1)]

    sent_back, arrivals = (
        futures.by_period(data.periods, data.returns),
        Pipeline(futures.of(data.return_lead_time), data.periods),
    )
    for period, quantity in enumerate(sent_back, 1):
        arrivals.enter(period, quantity)
    series = (
        futures.by_period(data.periods, data.demand),
        [arrivals.leave(period) for period in range(1, data.periods + 1)],
        futures.by_period(data.periods, (row for row in data.receipts if row.stock == "components")),
        futures.by_period(data.periods, (row for row in data.receipts if row.stock == "finished")),
        limits("capacity"),
        limits("purchase_limit"),
    )
    timeline = [Period(number, *figures) for number, figures in enumerate(zip(*series, strict=True), 1)]
    return Given(timeline, *(futures.of(getattr(data, name)) for name in Given._fields[1:]))


def _follow_orders(data: Data, plan: Plan, bought: TopUp, given: Given) -> Iterator[Flows]:
    def planned(table: str, column: str) -> Any:
        return plan.series(table, column, data.periods)

    orders = np.array([planned("components", "ordered"), *(planned("production", each) for each in Flows._fields[1:3])])
    discarded, held_back = planned("returns", "disposed"), planned("finished", "stock")
    held_back *= planned("finished", "lost") > NOTHING
    supply, making, remaking = (Pipeline(lead_time, data.periods) for lead_time in given[1:])
    components: Any = data.opening_components + bought.components
    finished: Any = data.opening_finished + bought.finished
    returns: Any = data.opening_returns
    waiting: list[Any] = [0.0, 0.0, 0.0]
    for index, period in enumerate(given.timeline):
        to_order, to_make, to_remake = (late + now for late, now in zip(waiting, orders[:, index], strict=True))
        disposed = np.minimum(discarded[index], period.arrived)
        components = components + supply.leave(period.number) + period.component_receipts
        returns = returns + period.arrived - disposed
        ordered = np.minimum(to_order, down(data, period.purchase_limit))
        remade = np.minimum(to_remake, down(data, np.minimum(returns, period.capacity)))
        made = np.minimum(to_make, down(data, np.minimum(components, period.capacity - remade)))
        waiting = [to_order - ordered, to_make - made, to_remake - remade]
        for pipeline, quantity in ((supply, ordered), (making, made), (remaking, remade)):
            pipeline.enter(period.number, quantity)
        finished = finished + making.leave(period.number) + remaking.leave(period.number) + period.finished_receipts
        sold = np.clip(finished - held_back[index], 0, period.demand)
        components, returns, finished = components - made, returns - remade, finished - sold
        accepted, lost = period.arrived - disposed, period.demand - sold
        yield Flows(ordered, made, remade, accepted, disposed, sold, lost, components, returns, finished)
