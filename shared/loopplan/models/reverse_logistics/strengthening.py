"""Rows that leave the optimum as it is but bring the relaxation close to it. Without them CBC proves nothing."""

import itertools
import math
from collections.abc import Iterator, Mapping

from loopplan.core.outlook import Outlook
from loopplan.milp.linear import ZERO, Amount, Constraint, Linear, total, weighted
from loopplan.milp.program import Milp, ValueOf
from loopplan.models.reverse_logistics.flows import Flows, Series, time_to_sale
from loopplan.models.reverse_logistics.routing import Routing
from loopplan.models.reverse_logistics.schema import DELIVERS_TO, WAITS_IN, Data

_LONGEST_WINDOW = 12
_LONGEST_WAIT = 60
_LEAST_VIOLATION = 1e-3


def strengthen(milp: Milp, data: Data, routing: Routing, flows: Flows, outlook: Outlook) -> None:
    if not any(flows.setup.values()):
        return
    assign_sales_to_lots(milp, data, routing, flows)
    milp.separate(lambda value: unprocessed_returns(data, routing, flows, value))
    if not outlook.weighs_risk:
        nest_setups(milp, data, flows)


def assign_sales_to_lots(milp: Milp, data: Data, routing: Routing, flows: Flows) -> None:
    """Trace each period's sales to the lots that serve them, so that serving a full period costs a full setup."""

    def supply(stock: str, delay: int = 0) -> dict[int, float]:
        arrivals = {period + delay: data.received[stock, period] for period in data.horizon}
        return arrivals | {1 + delay: arrivals[1 + delay] + data.stock[stock].opening_stock}

    def assign(wanted: Series, activities: tuple[str, ...], unplanned: Mapping[int, float]) -> None:
        _assign(milp, data, routing, flows, wanted, [name for name in activities if name in data.activity], unplanned)

    if not (flows.start["production"] and (flows.setup["procurement"] or flows.setup["disassembly"])):
        assign(flows.sold, ("repair", "production"), supply("finished"))
        return
    produced = {period: milp.quantity(band.most) for period, band in routing.demand.items()}
    assign({period: sold - produced[period] for period, sold in flows.sold.items()}, ("repair",), supply("finished"))
    assign(produced, ("production",), {})
    assign(produced, ("procurement", "disassembly"), supply("components", data.activity["production"].lead_time))


def _assign(
    milp: Milp,
    data: Data,
    routing: Routing,
    flows: Flows,
    wanted: Series,
    activities: list[str],
    unplanned: Mapping[int, float],
) -> None:
    """Recent lots serve a period in shares of their own. What they leave joins a pool, with the unplanned supply."""
    shares: dict[int, list[Linear]] = {period: [] for period in data.horizon}
    pooled: dict[int, list[Amount]] = {period: [unplanned.get(period, 0)] for period in data.horizon}
    for activity in activities:
        delay, window = time_to_sale(data, activity), _window(data, routing, activity)
        for started, lot in flows.start[activity].items():
            ready, setup, served = started + delay, flows.setup[activity].get(started), []
            end = ready if setup is None else ready + window
            for period in range(ready, min(end, data.periods + 1)):
                if (most := routing.demand[period].most) and setup is not None:
                    served.append(milp.quantity(most))
                    milp.strengthen(served[-1] <= most * setup)
                    shares[period].append(served[-1])
            rest = lot - total(served)
            if served:
                milp.strengthen(rest >= 0)
            if end <= data.periods:
                pooled[end].append(rest)
    pool = ZERO
    for period in data.horizon:
        drawn, before, pool = wanted[period] - total(shares[period]), pool, milp.quantity()
        milp.strengthen(drawn >= 0)
        milp.strengthen(pool == before + total(pooled[period]) - drawn)


def _window(data: Data, routing: Routing, activity: str) -> int:
    """About the economic order interval: lots seldom serve further ahead, and shares make the model large."""
    rate = sum(band.most for band in routing.demand.values()) / data.periods
    holding = data.stock[DELIVERS_TO[activity]].holding_cost * rate
    interval = math.sqrt(2 * data.activity[activity].setup_cost / holding) if holding else math.inf
    return math.ceil(min(_LONGEST_WINDOW, interval + 0.5))


def unprocessed_returns(data: Data, routing: Routing, flows: Flows, value: ValueOf) -> Iterator[Constraint]:
    """What a route took in over some periods is still in stock, but for what each setup among them could have taken."""
    for route, activity in (("repair", "repair"), ("remanufacturing", "disassembly")):
        intake, stock, setups = flows.intake[route], flows.stock[WAITS_IN[route]], flows.setup[activity]
        if not setups:
            continue
        most = list(itertools.accumulate((band.most for band in routing.intake[route].values()), initial=0.0))
        taken = list(itertools.accumulate((value(intake[period]) for period in data.horizon), initial=0.0))
        is_on = {period: value(setups.get(period, ZERO)) for period in data.horizon}
        for last in data.horizon:
            worst, worst_first, reach, on = _LEAST_VIOLATION, 0, 0.0, 0.0
            for first in range(last, 0, -1):
                on += is_on[first]
                reach += (most[first] - most[first - 1]) * on
                excess, span = taken[last] - taken[first - 1] - reach - value(stock[last]), most[last] - most[first - 1]
                if span and excess / span > worst:
                    worst, worst_first = excess / span, first
                if on >= 1 or last - first > _LONGEST_WAIT:
                    break  # further back, each period adds at least as much reach as intake
            if worst_first:
                periods = range(worst_first, last + 1)
                cleared = weighted((most[period] - most[worst_first - 1], setups.get(period, 0)) for period in periods)
                yield total(intake[period] for period in periods) <= stock[last] + cleared


def nest_setups(milp: Milp, data: Data, flows: Flows) -> None:
    """Components need not arrive before production starts, wherever putting them off costs nothing."""
    waiting_is_free = data.stock["remanufacturable"].holding_cost <= data.stock["components"].holding_cost
    for activity in ("procurement", "disassembly") if waiting_is_free else ("procurement",):
        row = data.activity.get(activity)
        if row and row.capacity == math.inf:
            for period, setup in flows.setup[activity].items():
                arrival = period + row.lead_time
                if arrival in flows.setup["production"] and arrival < data.periods:
                    milp.strengthen(setup <= flows.setup["production"][arrival])
