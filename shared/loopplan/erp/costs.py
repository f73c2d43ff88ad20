"""Costs for data that come with none, chosen so that the cheapest plan is the one that is just in time."""

import math
from typing import NamedTuple

from loopplan.erp.structure import Parts

_LEAST_HOLDING = 0.01
_LATE_FACTOR = 10


class Costs(NamedTuple):
    unit: float
    holding: float
    backlog: float


def default_costs(parts_of: dict[str, Parts], lead_times: dict[str, int]) -> dict[str, Costs]:
    """`parts_of` lists each item after its components.

    - An item costs more to hold than its parts together, so stock is not turned into parents early.
    - Parts in a lot under way are in no stock. A unit costs more than that saves, so nothing is made to hide stock.
    - A period of lateness costs more than the item with all its parts, so demand is met even in the last period.
    """
    costs: dict[str, Costs] = {}
    values: dict[str, float] = {}
    for item, parts in parts_of.items():
        holding = _rounded_up(_LEAST_HOLDING + 1.1 * sum(each * costs[part].holding for part, each in parts.items()))
        unit = _rounded_up(holding * (lead_times[item] + 1)) if parts else 1
        values[item] = unit + sum(each * values[part] for part, each in parts.items())
        costs[item] = Costs(unit, holding, _rounded_up(_LATE_FACTOR * values[item]))
    return costs


def _rounded_up(cost: float) -> float:
    """To two significant digits, which also shows that it is no real price."""
    step = 10 ** (math.floor(math.log10(cost)) - 1)
    return float(f"{math.ceil(cost / step - 1e-9) * step:.2g}")
