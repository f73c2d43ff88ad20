"""The least and the most of each product that a plan can make, worked out from the data alone."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from loopplan.errors import Fault
from loopplan.figures import NOTHING
from loopplan.fuzzy.numbers import adverse
from loopplan.models.closed_loop_mrp.rows import Product
from loopplan.models.closed_loop_mrp.schema import Data, Series
from loopplan.schema.uncertainty import with_values
from loopplan.wording import quoted

_LARGEST_QUANTITY = 1e12


class Sizing(NamedTuple):
    """The sizes that a lot or an order may have. A `step` of 0 allows any."""

    minimum: float
    step: float

    @classmethod
    def of(cls, data: Data, row: Product) -> "Sizing":
        if not data.whole_units:
            return cls(row.min_lot, row.lot_multiple)
        # The first whole multiple of 2.5 is 5.
        return cls(row.min_lot, Fraction(row.lot_multiple or 1).limit_denominator(10**6).numerator)

    def round_up(self, quantity: float) -> float:
        return self.step * math.ceil(quantity / self.step - 1e-7) if self.step else quantity

    def round_down(self, quantity: float) -> float:
        return self.step * math.floor(quantity / self.step + 1e-7) if self.step else quantity

    def covering(self, need: float) -> float:
        """The smallest size that meets a need."""
        return self.round_up(max(need, self.minimum)) if need > NOTHING else 0

    @property
    def least(self) -> float:
        return self.round_up(self.minimum)


def running(series: Series, opening: float = 0) -> Series:
    return list(itertools.accumulate(series[1:], initial=opening))


def firm_starts(data: Data) -> dict[str, Series]:
    """What the firm orders start in each period, rounded up to allowed lots."""
    starts: dict[str, Series] = defaultdict(lambda: [0.0] * (data.periods + 1))
    for (product, _, period), quantity in data.firm_lots.items():
        starts[product][period] += Sizing.of(data, data.product[product]).covering(quantity)
    return starts


def production_limits(data: Data) -> dict[str, float]:
    """The most of each product that may be made, or an idle cost would pay for goods that nobody wants.

    One minimum lot above the need is room enough, however many lots there are: any greater excess can be cut from
    the last of them. Firm orders come on top, since they may be too late to serve the need.
    """
    limits: dict[str, float] = {}
    firm = firm_starts(data)
    for row in data.parents_first:
        product = row.product
        wanted, received = running(data.demand_for[product]), running(data.receipts_of[product])
        need = row.opening_backlog + row.safety_stock - row.opening_stock
        need += max(wanted[period] - received[period] for period in data.horizon)
        need += sum(line.quantity * limits[line.product] for line in data.parents_of[product])
        # A deep bill of materials could overflow before `oversize_faults` sees the figure.
        need = min(need, 2 * _LARGEST_QUANTITY)
        limits[product] = sum(firm[product]) + (Sizing.of(data, row).round_up(need + row.min_lot) if need > 1e-9 else 0)
    return limits


def supply_without_lots(data: Data, row: Product) -> Series:
    """All that can have come into stock by each period without a new lot."""
    supply = running(data.receipts_of[row.product], row.opening_stock)
    if not row.remanufacturable:
        return supply
    returned = running(data.returns_of[row.product], row.opening_returns)
    return [good + used for good, used in zip(supply, returned, strict=True)]


class Requirements:
    """The classic MRP explosion, with no regard to capacity, as running totals that every plan must reach.

    `arrived` is what new lots must have brought into stock by each period, and `started` what must have been started.
    With `on_time`, nobody waits even where a backlog is allowed.
    """

    def __init__(self, data: Data, *, on_time: bool = False) -> None:
        self.data, self.on_time = data, on_time
        self.arrived: dict[str, Series] = {}
        self.started: dict[str, Series] = {}
        firm = firm_starts(data)
        for row in data.parents_first:
            arrived = self.arrived[row.product] = list(itertools.accumulate(self._net(row), max, initial=0.0))
            decided = running(firm[row.product])
            needed = (max(decided[t], arrived[min(data.periods, t + row.lead_time)]) for t in data.horizon)
            self.started[row.product] = self.scheduled(row, [0.0, *needed])

    def scheduled(self, row: Product, needed: Series) -> Series:
        """The starts that a product's components must serve: here, no more than is needed."""
        return needed

    def _net(self, row: Product) -> Iterator[float]:
        data, sizing, delivered = self.data, Sizing.of(self.data, row), 0.0
        wanted, supply = running(data.demand_for[row.product], row.opening_backlog), supply_without_lots(data, row)
        for period in data.horizon:
            delivered = max(delivered, wanted[period] - (0 if self.on_time else data.allowed_backlog(row, period)))
            taken = sum(line.quantity * self.started[line.product][period] for line in data.parents_of[row.product])
            floor = row.safety_stock if period > row.lead_time and row.below_safety_cost is None else 0
            yield sizing.covering(delivered + taken + floor - supply[period])


def oversize_faults(data: Data, method: str) -> Iterator[Fault]:
    """Quantities multiply down a bill of materials, past what any one field allows."""
    data = with_values(data, adverse)
    places = {row.product: ("products", index, "product") for index, row in enumerate(data.products)}
    beyond = f"more than {_LARGEST_QUANTITY:,.0f} units, too many to solve soundly. Use a larger unit."
    for product, most in production_limits(data).items():
        if most > _LARGEST_QUANTITY:
            yield Fault(places[product], f"The need for {quoted(product)} comes to {beyond}")
            return
    for material, sources in data.sources_of.items():
        for product in (product for product, quantity in sources if quantity > _LARGEST_QUANTITY):
            yield Fault(places[product], f"The {quoted(material)} in one {quoted(product)} comes to {beyond}")
