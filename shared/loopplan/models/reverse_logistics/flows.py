"""The decisions of one policy, each bounded by what can reach it or be sold."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass

from loopplan.core.outlook import Band
from loopplan.milp.linear import ZERO, Linear
from loopplan.milp.program import Label, Milp
from loopplan.models.reverse_logistics.routing import Routing
from loopplan.models.reverse_logistics.schema import ACTIVITIES, STOCKS, WAITS_IN, Data
from loopplan.solving.ledger import is_free

Series = dict[int, Linear]


@dataclass(frozen=True)
class Flows:
    """`start` and `setup` hold only the periods in which an activity can start; `setup` only where it has a cost."""

    start: dict[str, Series]
    setup: dict[str, Series]
    stock: dict[str, Series]
    intake: dict[str, Series]
    sold: Series
    lost: Series


def add_flows(milp: Milp, data: Data, routing: Routing) -> Flows:
    start: dict[str, Series] = {name: {} for name in ACTIVITIES}
    setup: dict[str, Series] = {name: {} for name in ACTIVITIES}
    for name, row in data.activity.items():
        largest = _largest_lots(data, routing, name)
        for period in range(1, data.periods - row.lead_time + 1):
            # A whole lot may have to be larger than all that can be sold.
            most = min(math.ceil(largest[period]) if data.whole_units else largest[period], milp.firm(row.capacity))
            if most >= 1 or (most and not data.whole_units):
                start[name][period] = lot = milp.quantity(most, whole=data.whole_units)
                if not is_free(row.setup_cost):
                    # Labelled by when the lot can be sold, so that a window of the search frees a whole chain.
                    setup[name][period] = milp.setup(lot, Label("setup", name, period + time_to_sale(data, name)))
    sold = {period: _within(milp, band, may_fall_short=True) for period, band in routing.demand.items()}
    return Flows(
        start,
        setup,
        stock={
            name: {0: ZERO + data.stock[name].opening_stock} | {period: milp.quantity() for period in data.horizon}
            for name in STOCKS
        },
        intake={
            route: {period: _within(milp, band) for period, band in bands.items()}
            for route, bands in routing.intake.items()
        },
        sold=sold,
        lost={period: _lost(milp, data, band, sold[period]) for period, band in routing.demand.items()},
    )


def time_to_sale(data: Data, activity: str) -> int:
    makes_components = activity in ("procurement", "disassembly") and "production" in data.activity
    return data.activity[activity].lead_time + (data.activity["production"].lead_time if makes_components else 0)


def _within(milp: Milp, band: Band, *, may_fall_short: bool = False) -> Linear:
    quantity = milp.quantity(band.most, least=0 if may_fall_short else band.least)
    if isinstance(band.ceiling, Linear):
        milp.require(quantity <= band.ceiling)
    if isinstance(band.floor, Linear) and not may_fall_short:
        milp.require(quantity >= band.floor)
    return quantity


def _lost(milp: Milp, data: Data, demand: Band, sold: Linear) -> Linear:
    if data.lost_sale_cost is None:
        return ZERO
    shortfall = demand.charged - sold
    return shortfall if milp.range_of(shortfall)[0] >= 0 else milp.excess(shortfall)


def _running(opening: float, amounts: Iterable[float]) -> list[float]:
    return list(itertools.accumulate(amounts, initial=opening))


def _largest_lots(data: Data, routing: Routing, activity: str) -> list[float]:
    """By period. Demand alone is no bound on recovery: processing can be cheaper than holding the returns."""

    def arrived(stock: str, extra: Iterable[float]) -> list[float]:
        amounts = (data.received[stock, period] + more for period, more in zip(data.horizon, extra, strict=True))
        return _running(data.stock[stock].opening_stock, amounts)

    returned = {
        route: arrived(WAITS_IN[route], (b.most for b in bands.values())) for route, bands in routing.intake.items()
    }
    if activity in ("repair", "disassembly"):
        return returned["repair" if activity == "repair" else "remanufacturing"]
    wanted, delay = _running(0, (band.most for band in routing.demand.values())), time_to_sale(data, activity)
    sellable = [
        wanted[-1] - wanted[min(data.periods, max(0, period + delay - 1))] for period in range(data.periods + 1)
    ]
    if activity == "procurement":
        return sellable
    unbought = arrived("components", [0] * data.periods)
    return [sum(amounts) for amounts in zip(sellable, unbought, returned["remanufacturing"], strict=True)]
