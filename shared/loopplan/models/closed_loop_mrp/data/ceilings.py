"""The most of each product that a plan may start."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from loopplan.errors import Fault
from loopplan.fuzzy.numbers import adverse
from loopplan.models.closed_loop_mrp.data.routes import Route
from loopplan.models.closed_loop_mrp.data.rows import Product
from loopplan.models.closed_loop_mrp.data.salvage import salvage_of
from loopplan.models.closed_loop_mrp.data.schema import Data
from loopplan.schema.uncertainty import with_values
from loopplan.wording import quoted

_LARGEST_QUANTITY = 1e12


def production_ceilings(data: Data) -> dict[str, float]:
    """Without a ceiling, an idle cost or a by-product would pay for goods that nobody wants.

    Firm orders come on top of the need, since they may be too late to serve it.
    """
    ceilings, taken = _firm_starts(data), _taken_by_recovery(data)
    for row in data.parents_first:
        routes = data.routes_of[row.product].values()
        # A deep bill of materials could overflow before `oversize_faults` sees the figure.
        need = min(_own_need(data, row) + taken[row.product], 2 * _LARGEST_QUANTITY)
        ceilings[row.product] += _with_room_for_lots(need, routes) if need > 1e-9 else 0
        recipes = [route.most_taken() for route in routes if route.lines]
        for component in {component for recipe in recipes for component in recipe}:
            taken[component] += ceilings[row.product] * max(recipe.get(component, 0) for recipe in recipes)
    return ceilings


def _firm_starts(data: Data) -> dict[str, float]:
    starts: dict[str, float] = defaultdict(float)
    for (product, name, period), quantity in data.firm_lots.items():
        route = data.routes_of[product][name]
        starts[product] += quantity if data.is_exact(route, period) else float(route.sizing.covering(quantity))
    return starts


def _taken_by_recovery(data: Data) -> dict[str, float]:
    taken: dict[str, float] = defaultdict(float)
    for option in data.recovery_options:
        for part in data.parts_of[option.option]:
            taken[part.component] += part.uses * data.most_returns.get((option.product, option.grade), 0)
    return taken


def _own_need(data: Data, row: Product) -> float:
    need = row.opening_backlog + row.safety_stock - row.opening_stock
    if row.product in data.demand_for or row.product in data.receipts_of:
        net = np.subtract(data.demand_for.get(row.product, 0), data.receipts_of.get(row.product, 0))
        need += float(net.cumsum().max())
    return need


def _with_room_for_lots(need: float, routes: Collection[Route]) -> float:
    """One smallest lot above the need is room enough: any greater excess can be cut from the last lot."""
    started = need / min(route.yield_ for route in routes)
    if len(steps := {route.sizing.step for route in routes}) > 1:
        return started + float(max(route.sizing.least for route in routes))
    started, step = started + max(route.min_lot for route in routes), steps.pop()
    return float(step * math.ceil(started / step - 1e-9)) if step else started


def oversize_faults(data: Data, method: str) -> Iterator[Fault]:
    """Quantities multiply down a bill of materials, past what any one field allows."""
    data = with_values(data, adverse)
    places = {row.product: ("products", index, "product") for index, row in enumerate(data.products)}
    beyond = f"more than {_LARGEST_QUANTITY:,.0f} units, too many to solve soundly. Use a larger unit."
    ceilings = production_ceilings(data)
    for product in (row.product for row in data.parents_first):
        if ceilings[product] > _LARGEST_QUANTITY:
            yield Fault(places[product], f"The need for {quoted(product)} comes to {beyond}")
            return
    for product, yields in salvage_of(data).items():
        for material in {each.material for each in yields if each.quantity > _LARGEST_QUANTITY}:
            yield Fault(places[product], f"The {quoted(material)} in one {quoted(product)} comes to {beyond}")
