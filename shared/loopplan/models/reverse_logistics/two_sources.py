"""An exact dynamic programme for the classic case: firm demand, met by production or by repair, each with a setup.

This is lot sizing with remanufacturing and separate setups (Teunter et al. 2006). Its relaxation stays some per cent
below the optimum however it is written, but with whole quantities every state can be visited.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from loopplan.milp.program import Optimum
from loopplan.models.reverse_logistics.flows import Flows
from loopplan.models.reverse_logistics.routing import Routing
from loopplan.models.reverse_logistics.schema import Data
from loopplan.solving.budget import Budget

Costs = NDArray[np.float64]
# States over all periods, and in any one: a few seconds and a few hundred megabytes.
_MOST_STATES = 400e6
_MOST_AT_ONCE = 12e6


def is_classic(data: Data, routing: Routing) -> bool:
    used = [data.activity.get(name) for name in ("procurement", "production", "repair")]
    bands = [*routing.demand.values(), *routing.intake["repair"].values()]
    others = ("components", "remanufacturable")
    return (
        data.lost_sale_cost is None
        and all(row and row.lead_time == 0 and row.capacity == math.inf for row in used)
        and data.activity["procurement"].setup_cost == 0
        # Otherwise it could pay to repair what will never be sold.
        and data.stock["finished"].holding_cost >= data.stock["repairable"].holding_cost
        and all(isinstance(band.floor, float) and band.least == band.most for band in bands)
        and not any(band.most for band in routing.intake["remanufacturing"].values())
        and not any(data.stock[name].opening_stock for name in others)
        and not any(row.quantity for row in data.receipts if row.stock in others)
    )


@dataclass(frozen=True)
class _Step:
    """The chance to start one lot, as two bits for each state: whether it was reached by a lot, and can start one."""

    activity: str
    slant: int  # how many returns each unit of the lot uses
    by_lot: NDArray[np.uint8]
    is_origin: NDArray[np.uint8]

    def lot_to(self, stock: int, repaired: int) -> int:
        def bit(plane: NDArray[np.uint8], lot: int) -> bool:
            byte, offset = divmod(repaired - self.slant * lot, 8)
            return bool(plane[stock - lot, byte] >> (7 - offset) & 1)

        return next(lot for lot in itertools.count() if bit(self.is_origin, lot)) if bit(self.by_lot, 0) else 0


def _offer_lot(costs: Costs, activity: str, setup_cost: float) -> _Step:
    """Lower each state's cost, by [finished stock, repaired so far], to that of any earlier state plus a setup."""
    slant, width = int(activity == "repair"), costs.shape[1]
    cheapest = costs.copy()
    for above, row in zip(cheapest[:, : width - slant], cheapest[1:, slant:], strict=False):
        np.minimum(row, above, out=row)
    is_origin = np.packbits(cheapest == costs, axis=1)
    cheapest += setup_cost
    by_lot = np.packbits(cheapest < costs, axis=1)
    np.minimum(costs, cheapest, out=costs)
    return _Step(activity, slant, by_lot, is_origin)


def optimum(data: Data, routing: Routing, flows: Flows, budget: Budget) -> Optimum | None:
    """The best setups and their plan's cost, or None if the quantities are not whole or there are too many states."""
    demand, unavoidable_stock = _net_demand(data, routing)
    arrivals = [routing.intake["repair"][t].most + data.received["repairable", t] for t in data.horizon]
    returned = list(itertools.accumulate(arrivals, initial=data.stock["repairable"].opening_stock))[1:]
    if any(quantity != int(quantity) for quantity in (*demand, *returned)):
        return None
    shapes = _shapes(data, demand, returned)
    if sum(map(math.prod, shapes)) > _MOST_STATES or max(map(math.prod, shapes)) > _MOST_AT_ONCE:
        return None

    holding, waiting = data.stock["finished"].holding_cost, data.stock["repairable"].holding_cost
    costs, steps = np.zeros((1, 1)), []
    for wanted, arrived, shape in zip(demand, returned, shapes, strict=True):
        if budget.is_spent:
            return None
        before, costs = costs[: shape[0]], np.full(shape, np.inf)
        costs[: len(before), : before.shape[1]] = before
        steps.append([_offer_lot(costs, name, data.activity[name].setup_cost) for name in ("repair", "production")])
        costs = costs[int(wanted) :]
        costs += holding * np.arange(len(costs))[:, None]
        costs += waiting * (arrived - np.arange(shape[1]))

    unit = {name: sum(price * weight for price, weight in prices) for name, prices in routing.unit_prices.items()}
    repairs = np.arange(costs.shape[1])
    final = costs[0] + unit["repair"] * repairs + (unit["procurement"] + unit["production"]) * (sum(demand) - repairs)
    fixed = holding * unavoidable_stock + data.disposal_cost * sum(routing.disposed.values())
    return Optimum(_setups(flows, demand, steps, int(final.argmin())), float(final.min()) + fixed)


def _net_demand(data: Data, routing: Routing) -> tuple[list[float], float]:
    """Demand less the finished goods that arrive anyway, and those goods' stock summed over the periods."""
    demand, stock, held = [], data.stock["finished"].opening_stock, 0.0
    for period, band in routing.demand.items():
        stock += data.received["finished", period] - band.most
        demand.append(max(0, -stock))
        stock = max(0, stock)
        held += stock
    return demand, held


def _shapes(data: Data, demand: list[float], returned: list[float]) -> list[tuple[int, int]]:
    """The states of each period before its sales. Stock never costs more to hold than setups in the next period do."""
    holding, waiting = data.stock["finished"].holding_cost, data.stock["repairable"].holding_cost
    most_held = math.inf
    if holding > waiting:
        most_held = data.activity["production"].setup_cost / holding
        most_held += data.activity["repair"].setup_cost / (holding - waiting)
    to_come = list(itertools.accumulate(reversed(demand)))[::-1]
    return [
        (int(min(left, wanted + most_held)) + 1, int(min(arrived, to_come[0])) + 1)
        for wanted, left, arrived in zip(demand, to_come, returned, strict=True)
    ]


def _setups(flows: Flows, demand: list[float], steps: list[list[_Step]], repaired: int) -> dict[int, float]:
    """Walk back from the best final state."""
    choices, stock = {}, 0
    for period in range(len(demand), 0, -1):
        stock += int(demand[period - 1])
        for step in reversed(steps[period - 1]):
            lot = step.lot_to(stock, repaired)
            stock, repaired = stock - lot, repaired - step.slant * lot
            if period in flows.setup[step.activity]:
                choices[flows.setup[step.activity][period].column] = float(lot > 0)
    return choices
