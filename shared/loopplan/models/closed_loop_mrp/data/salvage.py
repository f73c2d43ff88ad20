"""The recyclable materials that taking a returned product apart yields."""

import itertools
from collections import defaultdict
from typing import NamedTuple

from loopplan.models.closed_loop_mrp.data.schema import Data


class Salvage(NamedTuple):
    """For each unit whose disassembly starts from the `first` period to the `last`."""

    material: str
    quantity: float
    first: int
    last: int


def salvage_of(data: Data) -> dict[str, list[Salvage]]:
    """By returned product. Its content changes only where a line of the bill of materials begins or ends."""
    salvage: dict[str, list[Salvage]] = {product: [] for product, _ in data.most_returns}
    if not (salvage and any(row.recyclable for row in data.materials)):
        return salvage
    lines = data.bill_of_materials
    changes = {line.from_period or 1 for line in lines} | {(line.to_period or 0) + 1 for line in lines} | {1}
    for first, following in itertools.pairwise([*sorted(t for t in changes if t <= data.periods), data.periods + 1]):
        content = _content_in(data, first)
        for product, yields in salvage.items():
            yields += (Salvage(*entry, first, following - 1) for entry in content[product].items())
    return salvage


def _content_in(data: Data, period: int) -> dict[str, dict[str, float]]:
    """What is in one unit of each product, its components included, if it is built on its first made route."""
    content: dict[str, dict[str, float]] = {}
    for product in (row.product for row in reversed(data.parents_first)):
        own = (use for use in data.materials_of[product] if data.material[use.material].recyclable)
        content[product] = defaultdict(float, {use.material: use.quantity for use in own})
        lines = next((route.lines for route in data.routes_of[product].values() if not route.supplier), [])
        for line in (line for line in lines if line.applies_in(period)):
            for material, quantity in content[line.component].items():
                content[product][material] += line.quantity * quantity
    return content
