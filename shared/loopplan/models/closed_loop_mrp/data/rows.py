"""The rows of a `closed_loop_mrp` request."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from loopplan.errors import Fault
from loopplan.fuzzy.numbers import HIGH_IS_ADVERSE, LOW_IS_ADVERSE
from loopplan.schema.columns import amount, cost, count, flag, identifier, limit, period, share
from loopplan.schema.fields import Text
from loopplan.schema.records import Record, declare

MAIN = "main"
STANDARD = "standard"
_INHERITED = "the product's"
_RECYCLING_FIELDS = ("recycling_threshold", "opening_waste", "recycling_loss", "recycling_cost", "loss_cost")


def or_zero(number: float | None) -> float:
    """Unlike `number or 0`, this keeps an uncertain number that happens to be planned at 0."""
    return 0.0 if number is None else number


def label(meaning: str) -> Any:
    return declare(Text(meaning, None, may_be_empty=True))


def largest_lot(default: float | None, absent: str) -> Any:
    return amount("The largest lot. Several may then start in a period.", default, above=True, absent=absent)


def good_share(default: float | None, **options: Any) -> Any:
    return share(
        "The share of what is started that comes out good.", default, above=True, fuzzy=LOW_IS_ADVERSE, **options
    )


def _allowance(given: float | None, price: float | None) -> float:
    """A price alone opens the door wide."""
    if given is not None:
        return given
    return 0 if price is None else math.inf


@dataclass(frozen=True, kw_only=True)
class Item(Record):
    """What products and materials have in common."""

    lead_time: int = count("Periods from the start of a lot, or from an order, until it is in stock.", 0)
    opening_stock: float = amount("In stock before period 1.", 0)
    holding_cost: float = cost("For each unit in stock at the end of a period.")
    safety_stock: float = amount("A floor under the stock, from the first period that a new lot or order can reach.", 0)
    below_safety_cost: float | None = cost("For each unit and period below that floor.", None, absent="a firm floor")


@dataclass(frozen=True, kw_only=True)
class Product(Item):
    product: str = identifier("The product's id.")
    name: str | None = label("What people call it. Repeated on its orders.")
    unit: str | None = label("Its unit of measure. Repeated on its orders.")
    bought: bool | None = flag(
        "Its planned orders say `buy`, not `make`. By default, if it has no components, materials or routings.", None
    )
    unit_cost: float = cost("For each unit started, whether made or bought.")
    setup_cost: float = cost("For each lot.")
    min_lot: float = amount("The smallest lot.", 0)
    lot_multiple: float = amount("Each lot is a whole multiple of this. 0 allows any size.", 0)
    max_lot: float = largest_lot(math.inf, absent="no limit")
    yield_: float = good_share(1)
    co2: float = cost("Emitted for each unit started.")
    opening_backlog: float = amount("Units owed to customers before period 1.", 0)
    backlog_cost: float | None = cost("For each unit owed at the end of a period. Lets customers wait.", None)
    backlog_limit: float | None = limit(
        "The most that may be owed at the end of a period.", None, absent="no limit with `backlog_cost`, else 0"
    )
    opening_returns: float = amount("Returned units on hand before period 1.", 0)
    remanufacturable: bool = flag("A return can be made as good as new, within the period.", True)
    remanufacturing_cost: float = cost("For each return that is remanufactured.")
    disassembly_cost: float = cost("For each return that is taken apart for its materials.")
    returns_holding_cost: float = cost("For each return on hand at the end of a period.")

    def faults(self) -> Iterable[Fault]:
        return multiple_faults("lot_multiple", self.lot_multiple)

    @property
    def most_backlog(self) -> float:
        return _allowance(self.backlog_limit, self.backlog_cost)


@dataclass(frozen=True, kw_only=True)
class Material(Item):
    material: str = identifier("The material's id.")
    purchase_cost: float = cost("For each unit ordered beyond what is handed to the supplier in that period.")
    min_order: float = amount("The smallest order.", 0)
    order_multiple: float = amount("Each order is a whole multiple of this. 0 allows any size.", 0)
    opening_balance: float = amount("The account with the supplier: all that was ordered less all handed in.", 0)
    balance_limit: float = limit("The most that the account may reach, in units of material.")
    reuse_periods: int | None = count(
        "Scrap serves for this many further periods, and is then handed to the supplier.", None, absent="no limit"
    )
    opening_scrap: float = amount("The part of `opening_stock` that is scrap made in period 0.", 0)
    scrap_refining_cost: float = cost("For each unit of scrap handed in.")
    recyclable: bool = flag("Waste is gathered, and disassembly yields this material. The fields below need it.")
    recycling_threshold: float | None = amount("Gathered waste that sets off a batch.", None, absent="0")
    opening_waste: float | None = amount("Waste gathered before period 1.", None, absent="0")
    recycling_loss: float | None = share(
        "The part of a batch that does not come back.", None, fuzzy=HIGH_IS_ADVERSE, absent="0"
    )
    recycling_cost: float | None = cost("For each unit sent in a batch.", None, absent="0")
    loss_cost: float | None = cost("For each unit lost in a batch.", None, absent="0")

    def faults(self) -> Iterable[Fault]:
        yield from multiple_faults("order_multiple", self.order_multiple)
        for name in () if self.recyclable else _RECYCLING_FIELDS:
            if getattr(self, name) is not None:
                yield Fault((name,), "Applies only to a recyclable material. Set recyclable to true, or leave it out.")

    @property
    def recovered_share(self) -> float:
        return 1 - or_zero(self.recycling_loss)

    def retiring_in(self, period: int) -> int | None:
        """The period whose scrap is handed in during this one."""
        if self.reuse_periods is None or period <= self.reuse_periods:
            return None
        return period - self.reuse_periods - 1


def multiple_faults(name: str, multiple: float) -> Iterable[Fault]:
    if 0 < multiple < 1e-4:
        yield Fault((name,), f"{multiple:g} is too small to solve soundly. Leave it out, or use a smaller unit.")


@dataclass(frozen=True, kw_only=True)
class BomLine(Record):
    product: str = identifier("The parent.")
    component: str = identifier("The product that goes into it.")
    quantity: float = amount("For each unit started.", above=True)
    route: str | None = identifier(
        "The only route that takes this line.", None, absent="every route without a supplier"
    )
    from_period: int | None = period("The line applies to lots that start from this period on.", None, absent="1")
    to_period: int | None = period("And up to and including this one.", None, absent="the last")

    def faults(self) -> Iterable[Fault]:
        if self.from_period and self.to_period and self.from_period > self.to_period:
            yield Fault(("from_period",), f"Must not be after to_period, {self.to_period}.")

    @property
    def is_dated(self) -> bool:
        return bool(self.from_period or self.to_period)

    def applies_in(self, period: int) -> bool:
        return (self.from_period or 1) <= period <= (self.to_period or period)


@dataclass(frozen=True, kw_only=True)
class Source(Record):
    product: str = identifier("What is made or bought.")
    route: str = identifier("One way to get it.", MAIN)
    supplier: str | None = identifier("Who sells it. Its orders then say `buy`.", None, absent="none")
    lead_time: int | None = count("Periods from the start of a lot until it is in stock.", None, absent=_INHERITED)
    unit_cost: float | None = cost("For each unit started.", None, absent=_INHERITED)
    setup_cost: float | None = cost("For each lot.", None, absent=_INHERITED)
    min_lot: float | None = amount("The smallest lot.", None, absent=_INHERITED)
    lot_multiple: float | None = amount("Each lot is a whole multiple of this.", None, absent=_INHERITED)
    max_lot: float | None = largest_lot(None, absent=_INHERITED)
    yield_: float | None = good_share(None, absent=_INHERITED)
    co2: float | None = cost("Emitted for each unit started.", None, absent=_INHERITED)

    def faults(self) -> Iterable[Fault]:
        return multiple_faults("lot_multiple", or_zero(self.lot_multiple))


@dataclass(frozen=True, kw_only=True)
class ByProduct(Record):
    product: str = identifier("What is made.")
    route: str | None = identifier("On which route.", None, absent="every route without a supplier")
    by_product: str = identifier("The product that arrives with the lot.")
    quantity: float = amount("For each unit started, whatever the yield.")


@dataclass(frozen=True, kw_only=True)
class MaterialUse(Record):
    product: str = identifier("What is made.")
    material: str = identifier("From what.")
    quantity: float = amount("Stays in each unit made.")
    waste: float = amount("For each unit made: leaves the stock, and comes back only by recycling.", 0)
    scrap: float = amount("For each unit made: returns to the stock at once, for `reuse_periods`.", 0)


@dataclass(frozen=True, kw_only=True)
class Resource(Record):
    resource: str = identifier("The id of a machine, line, crew or plant.")
    capacity: float = limit("Time in each period.", fuzzy=LOW_IS_ADVERSE)
    overtime_cost: float | None = cost("For each unit of time beyond the capacity. Allows overtime.", None)
    overtime_limit: float | None = limit(
        "The most overtime in a period.", None, absent="no limit with `overtime_cost`, else 0"
    )
    idle_cost: float = cost("For each unit of capacity that makes nothing, setup time included.")

    @property
    def most_overtime(self) -> float:
        return _allowance(self.overtime_limit, self.overtime_cost)


@dataclass(frozen=True, kw_only=True)
class Capacity(Record):
    resource: str = identifier("Which resource.")
    period: int = period()
    capacity: float = amount("Replaces the resource's own figure in this period.", fuzzy=LOW_IS_ADVERSE)


@dataclass(frozen=True, kw_only=True)
class Routing(Record):
    product: str = identifier("What is made.")
    route: str = identifier("One way to make it, such as a plant.", MAIN)
    resource: str = identifier("A resource that this route needs.")
    unit_time: float = amount("For each unit made.", 0)
    setup_time: float = amount("For each lot.", 0)
    remanufacturing_time: float = amount("For each return remanufactured.", 0)
    spread: bool = flag("The run time falls evenly on the periods of the lead time, not all on the start.")


@dataclass(frozen=True, kw_only=True)
class ProductLine(Record):
    product: str = identifier("Which product.")
    period: int = period()


@dataclass(frozen=True, kw_only=True)
class Demand(ProductLine):
    quantity: float = amount("Units wanted.", fuzzy=HIGH_IS_ADVERSE)
    order: str | None = identifier("Your id of the customer order. It may repeat.", None)
    weight: float = amount("How much this line's waiting counts, beside other lines'.", 1, above=True)


@dataclass(frozen=True, kw_only=True)
class Forecast(ProductLine):
    quantity: float = amount("Units expected, those already ordered included.", fuzzy=HIGH_IS_ADVERSE)


@dataclass(frozen=True, kw_only=True)
class Return(ProductLine):
    quantity: float = amount("Units that come back.", fuzzy=LOW_IS_ADVERSE)
    grade: str = identifier("Their condition.", STANDARD)


@dataclass(frozen=True, kw_only=True)
class Receipt(ProductLine):
    quantity: float = amount("Good units that arrive.")
    order: str | None = identifier("Your id of the order.", None)


@dataclass(frozen=True, kw_only=True)
class FirmOrder(ProductLine):
    route: str = identifier("One of the product's routes.", MAIN)
    quantity: float = amount("At least this much is started in this period.")
    order: str | None = identifier("Your id of the order.", None)
    exact: bool = flag("The route starts just its firm orders in this period, as if it were frozen. With 0, nothing.")
    placed: bool = flag("The ERP has this order already, so exports for it leave the order out.", True)


@dataclass(frozen=True, kw_only=True)
class MaterialLine(Record):
    material: str = identifier("Which material.")
    period: int = period()


@dataclass(frozen=True, kw_only=True)
class Collection(MaterialLine):
    quantity: float = amount("Handed to the supplier.", fuzzy=LOW_IS_ADVERSE)


@dataclass(frozen=True, kw_only=True)
class MaterialReceipt(MaterialLine):
    quantity: float = amount("Arrives in stock.")
