"""The decisions of an order: how much to buy, machine and assemble, each bounded by what could be of use."""

import math
from dataclasses import dataclass

from loopplan.milp.linear import Linear
from loopplan.milp.program import Milp
from loopplan.models.lot_sizing.schema import Data, Line, Offer, Routing


@dataclass(frozen=True)
class Lots:
    buy: dict[Offer, Linear]
    run: dict[Routing, Linear]
    build: dict[Line, Linear]


def add_lots(milp: Milp, data: Data) -> Lots:
    """Bounds work back from the demand at the worst yields. They are the big-Ms too, as lots can run to millions."""

    def lot(useful: float, limit: float) -> Linear:
        return milp.quantity(max(0, min(math.ceil(useful), milp.firm(limit))), whole=data.whole_units)

    most_built = math.ceil(data.demand / min(line.yield_ for line in data.lines))
    lots = Lots({}, {}, {line: lot(data.demand / line.yield_, line.capacity) for line in data.lines})
    capacity = {row.machine: row.capacity for row in data.machines}
    for row in data.components:
        routings = data.routings_of[row.component]
        parts = max(0, row.quantity_per_product * most_built - row.ready_stock)
        for routing in routings:
            lots.run[routing] = lot(parts / routing.yield_, capacity[routing.machine])
        least_yield = min((routing.yield_ for routing in routings), default=1)
        raw = math.ceil(max(0, math.ceil(parts / least_yield) - row.opening_stock))
        for offer in data.offers_of[row.component]:
            useful = max(offer.committed, offer.min_order, raw / (1 - offer.defect_rate))
            lots.buy[offer] = lot(useful, min(offer.max_order, _most_in_time(offer, data.due_days)))
    return lots


def _most_in_time(offer: Offer, due_days: float) -> float:
    if offer.order_days > due_days:
        return 0
    return (due_days - offer.order_days) / offer.days_per_unit if offer.days_per_unit else math.inf
