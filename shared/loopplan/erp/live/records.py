"""What a running ERP holds, in the same terms for every one. An `int` that names a record is its database id."""

import datetime
import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from loopplan.errors import ErpError
from loopplan.wording import quoted


@dataclass(frozen=True)
class Unit:
    """Units of one `kind` convert by their `size`. The ERP keeps a quantity to the nearest `precision`."""

    id: int
    name: str
    kind: Hashable
    size: float
    precision: float
    is_counted: bool

    def convert(self, quantity: float, to: "Unit", place: str) -> float:
        if self.kind != to.kind:
            raise ErpError(
                f"{place} is in {quoted(self.name)}, which cannot be converted to {quoted(to.name)}. "
                "Correct that unit in the ERP."
            )
        return quantity * self.size / to.size

    def rounded_up(self, quantity: float) -> float:
        return round(math.ceil(quantity / self.precision - 1e-6) * self.precision, 10)


@dataclass(frozen=True)
class Item:
    """`cost` is for one `unit`, the unit of its stock. A service or an untracked good is not `stocked`."""

    id: int
    code: str | None
    name: str
    unit: Unit
    cost: float
    is_stocked: bool
    is_active: bool


class Line(NamedTuple):
    item: Item
    quantity: float
    unit: Unit

    def times(self, factor: float) -> "Line":
        return self._replace(quantity=self.quantity * factor)

    def in_stock_unit(self, place: str) -> float:
        return self.unit.convert(self.quantity, self.item.unit, f"{quoted(self.item.name)} in {place}")


@dataclass(frozen=True)
class WorkCentre:
    """`hours` are those of each weekday, from Monday."""

    id: int
    name: str
    hourly_cost: float
    hours: tuple[float, ...]
    closed: frozenset[datetime.date] = frozenset()


class Step(NamedTuple):
    centre: WorkCentre
    unit_hours: float
    setup_hours: float


@dataclass(frozen=True)
class Recipe:
    """A BOM, for one stock unit of its item, with kits taken apart."""

    id: int
    days: float
    inputs: list[Line]
    by_products: list[Line] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    routing: int | None = None


class Supplier(NamedTuple):
    id: int
    name: str


@dataclass(frozen=True)
class Offer:
    """A supplier's terms from a quantity on, in the supplier's `unit`.

    `price` is in the supplier's `currency`. `cost` is in ours, after the `discount` in per cent. A subcontractor is
    given `inputs`.
    """

    id: int
    supplier: Supplier
    unit: Unit
    price: float
    currency: int
    cost: float
    days: float | None
    discount: float = 0
    least: float = 0
    multiple: float = 0
    inputs: list[Line] = field(default_factory=list)


@dataclass
class Catalogue:
    """The master data, by item. An item's first offer is the one that the ERP prefers."""

    units: dict[int, Unit]
    items: dict[int, Item]
    recipes: dict[int, Recipe]
    offers: dict[int, list[Offer]]
    notes: list[str] = field(default_factory=list)


Action = Literal["make", "buy"]


class Flow(NamedTuple):
    """What is still to leave or enter the warehouse, in the item's stock unit.

    `document` is the production or purchase that it belongs to. A `tentative` one has only been proposed.
    """

    table: Literal["demand", "receipts", "returns"]
    item: int
    quantity: float
    date: datetime.date | None
    order: str | None
    document: tuple[Action, int] | None = None
    is_tentative: bool = False


class Booking(NamedTuple):
    """Work that an open production still has to do."""

    centre: int
    date: datetime.date
    hours: float
    document: tuple[Action, int]


@dataclass
class Position:
    """Where the warehouse stands now, by item."""

    stock: dict[int, float]
    safety_stock: dict[int, float]
    flows: list[Flow]
    bookings: list[Booking] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
