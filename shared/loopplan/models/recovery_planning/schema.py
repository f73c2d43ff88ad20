"""The data of a `recovery_planning` request."""

import functools
import math
from collections import defaultdict
from dataclasses import MISSING, dataclass
from typing import NamedTuple

from loopplan.fuzzy.numbers import HIGH_IS_ADVERSE, LOW_IS_ADVERSE
from loopplan.schema.columns import amount, cost, count, flag, horizon, identifier, limit, period, revenue, share, table
from loopplan.schema.records import Record
from loopplan.schema.rows import grouped, totals

STANDARD = "standard"
_SCALAR = "the scalar"


@dataclass(frozen=True, kw_only=True)
class PeriodLimits(Record):
    period: int = period()
    max_batches_per_period: int | None = count("Batches that may be bought.", None, absent=_SCALAR)
    disassembly_hours: float | None = limit("Hours for disassembly.", None, fuzzy=LOW_IS_ADVERSE, absent=_SCALAR)
    remanufacturing_hours: float | None = limit(
        "Hours for remanufacturing.", None, fuzzy=LOW_IS_ADVERSE, absent=_SCALAR
    )
    salvage_limit: float | None = limit("Reusable products that may be sold.", None, absent=_SCALAR)
    purchase_limit: float | None = limit("New components that may be bought.", None, absent=_SCALAR)
    product_storage: float | None = limit("Volume of products in closing stock.", None, absent=_SCALAR)
    component_storage: float | None = limit("Volume of components in closing stock.", None, absent=_SCALAR)
    backlog_share: float | None = share("Backlog allowed, as a share of the period's demand.", None, absent=_SCALAR)


@dataclass(frozen=True, kw_only=True, eq=False)
class Product(Record):
    product: str = identifier("The used product's id.")
    quality: str = identifier("Its grade.", STANDARD)
    reusable_share: float = share(
        "The share of arrivals that passes sorting. The others are rejects.", 1, fuzzy=LOW_IS_ADVERSE
    )
    damaged_share: float = share("The share of the reusable arrivals that must be disposed of all the same.", 0)
    disassembly_cost: float = cost("For each unit taken apart.")
    disassembly_time: float = amount("Hours for each unit taken apart.", 0, fuzzy=HIGH_IS_ADVERSE)
    holding_cost: float = cost("For each unit in stock at the end of a period.")
    disposal_cost: float = cost("For each unit disposed of.")
    salvage_price: float | None = revenue("Received for a reject or a reusable unit.", None, absent="cannot be sold")
    salvage_cost: float = cost("Handling of each reusable unit that is sold.")
    volume: float = amount("The space that a unit takes.", 1)
    opening_stock: float = amount("Sorted, sound units on hand.", 0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Component(Record):
    component: str = identifier("The component's id.")
    purchase_cost: float | None = cost("For a new one.", None, absent="cannot be bought")
    backlog_cost: float = cost("For each unit owed at the end of a period.")
    volume: float = amount("The space that a unit takes.", 1)


@dataclass(frozen=True, kw_only=True, eq=False)
class Grade(Record):
    component: str = identifier("Which component.")
    quality: str = identifier("Its grade.", STANDARD)
    damaged_share: float = share("The share of the recovered units that must be disposed of.", 0)
    remanufacturing_cost: float = cost("For each unit remanufactured.")
    remanufacturing_time: float = amount("Hours for each unit remanufactured.", 0, fuzzy=HIGH_IS_ADVERSE)
    holding_cost: float = cost("For each unit in stock at the end of a period.")
    disposal_cost: float = cost("For each unit disposed of.")
    opening_stock: float = amount("Sound units on hand, not yet remanufactured.", 0)


@dataclass(frozen=True, kw_only=True)
class OfProduct(Record):
    product: str = identifier("Which used product.")
    quality: str = identifier("The product's grade.", STANDARD)


@dataclass(frozen=True, kw_only=True)
class Yield(OfProduct):
    component: str = identifier("What comes out of it.")
    component_quality: str = identifier("The component's grade.", STANDARD)
    quantity: float = amount("Components in one product. May be a fraction.")


@dataclass(frozen=True, kw_only=True)
class Offer(OfProduct):
    supplier: str = identifier("Who sells.")
    period: int = period("When the batch would arrive.")
    quantity: float = amount("Units in the batch, before sorting.")
    unit_cost: float = cost("For each unit, reusable or not.")


@dataclass(frozen=True, kw_only=True)
class Return(OfProduct):
    period: int = period("When they arrive.")
    quantity: float = amount("Units, before sorting.")


@dataclass(frozen=True, kw_only=True)
class SalvagePrice(OfProduct):
    period: int = period()
    price: float = revenue("Received for a reject or a reusable unit.")


@dataclass(frozen=True, kw_only=True)
class OfComponent(Record):
    component: str = identifier("Which component.")
    period: int = period()


@dataclass(frozen=True, kw_only=True)
class Demand(OfComponent):
    quantity: float = amount("Units wanted.", fuzzy=HIGH_IS_ADVERSE)


@dataclass(frozen=True, kw_only=True)
class Receipt(OfComponent):
    quality: str = identifier("The component's grade.", STANDARD)
    quantity: float = amount("Sound units that arrive.")


@dataclass(frozen=True, kw_only=True)
class PurchaseCost(OfComponent):
    cost: float = cost("For a new one.", MISSING)


class Batch(NamedTuple):
    period: int
    supplier: str


_PRODUCT = ("product", "quality")


@dataclass(frozen=True, kw_only=True)
class Data(Record):
    periods: int = horizon()
    whole_units: bool = flag("What is taken apart, remanufactured or bought new is whole. Demand is rounded up.")
    max_batches_per_period: int = count("Batches that may be bought in a period.", 1)
    disassembly_hours: float = limit("Hours for disassembly in a period.", fuzzy=LOW_IS_ADVERSE)
    remanufacturing_hours: float = limit("Hours for remanufacturing in a period.", fuzzy=LOW_IS_ADVERSE)
    salvage_limit: float = limit("Reusable products that may be sold in a period, all together.")
    purchase_limit: float = limit("New components that may be bought in a period, all together.")
    product_storage: float = limit("Volume of products in stock at the end of a period.")
    component_storage: float = limit("Volume of components in stock at the end of a period.")
    backlog_share: float = share("Backlog allowed at the end of a period, as a share of that period's demand.", 0)
    product_storage_budget: float = limit("Volume of products in stock, summed over all periods.")
    component_storage_budget: float = limit("Volume of components in stock, summed over all periods.")

    products: tuple[Product, ...] = table(Product, "Each grade of each used product.", key=_PRODUCT, required=True)
    components: tuple[Component, ...] = table(Component, "What customers order.", key=("component",), required=True)
    component_qualities: tuple[Grade, ...] = table(
        Grade,
        "Each grade in which a component is recovered or stocked.",
        key=("component", "quality"),
        refers_to={"component": "components"},
        required=True,
    )
    yields: tuple[Yield, ...] = table(
        Yield,
        "What disassembly gives.",
        key=(*_PRODUCT, "component", "component_quality"),
        refers_to={_PRODUCT: "products", ("component", "component_quality"): "component_qualities"},
        required=True,
    )
    offers: tuple[Offer, ...] = table(
        Offer,
        "Used products for sale. The rows of one supplier and period are a batch, bought whole or not at all.",
        key=("supplier", "period", *_PRODUCT),
        refers_to={_PRODUCT: "products"},
        timing="arrival",
    )
    demand: tuple[Demand, ...] = table(
        Demand,
        "Orders and forecasts. Enter overdue orders in period 1.",
        key=("component", "period"),
        refers_to={"component": "components"},
        adds_up=True,
        timing="due",
    )
    returns: tuple[Return, ...] = table(
        Return,
        "Unsorted products that arrive anyway, already paid for.",
        key=(*_PRODUCT, "period"),
        refers_to={_PRODUCT: "products"},
        adds_up=True,
        timing="arrival",
    )
    receipts: tuple[Receipt, ...] = table(
        Receipt,
        "Components on order, already paid for.",
        key=("component", "quality", "period"),
        refers_to={("component", "quality"): "component_qualities"},
        adds_up=True,
        timing="arrival",
    )
    salvage_prices: tuple[SalvagePrice, ...] = table(
        SalvagePrice,
        "Replaces or supplies `salvage_price` in one period.",
        key=(*_PRODUCT, "period"),
        refers_to={_PRODUCT: "products"},
    )
    purchase_costs: tuple[PurchaseCost, ...] = table(
        PurchaseCost,
        "Replaces or supplies `purchase_cost` in one period.",
        key=("component", "period"),
        refers_to={"component": "components"},
    )
    period_limits: tuple[PeriodLimits, ...] = table(
        PeriodLimits, "A value here, 0 included, replaces the scalar of that name in one period.", key=("period",)
    )

    @property
    def horizon(self) -> range:
        return range(1, self.periods + 1)

    def limit_in(self, period: int, name: str) -> float:
        own = getattr(self._limits.get(period), name, None)
        value: float = getattr(self, name) if own is None else own
        return value

    def salvage_price_in(self, period: int, product: Product) -> float | None:
        return self._salvage_prices.get((period, product), product.salvage_price)

    def purchase_cost_in(self, period: int, component: Component) -> float | None:
        return self._purchase_costs.get((period, component.component), component.purchase_cost)

    def product_of(self, row: OfProduct) -> Product:
        return self._products[row.product, row.quality]

    @functools.cached_property
    def batches(self) -> dict[Batch, list[Offer]]:
        """In order of period. A batch with nothing in it is no offer."""
        offers = sorted((offer for offer in self.offers if offer.quantity), key=lambda offer: offer.period)
        return dict(grouped(offers, lambda offer: Batch(offer.period, offer.supplier)))

    @functools.cached_property
    def grades_of(self) -> dict[str, list[Grade]]:
        return grouped(self.component_qualities, lambda grade: grade.component)

    @functools.cached_property
    def sources_of(self) -> dict[Grade, list[Yield]]:
        return grouped(self.yields, lambda row: self._grades[row.component, row.component_quality])

    @functools.cached_property
    def volume_of(self) -> dict[str, float]:
        return {row.component: row.volume for row in self.components}

    @functools.cached_property
    def demanded(self) -> dict[tuple[int, str], float]:
        wanted = totals(self.demand, lambda row: (row.period, row.component))
        # Deliveries must come to the demand exactly.
        whole = {key: math.ceil(quantity - 1e-9) for key, quantity in wanted.items()}
        return defaultdict(float, whole) if self.whole_units else wanted

    @functools.cached_property
    def returned(self) -> dict[tuple[int, Product], float]:
        return totals(self.returns, lambda row: (row.period, self.product_of(row)))

    @functools.cached_property
    def on_order(self) -> dict[tuple[int, Grade], float]:
        return totals(self.receipts, lambda row: (row.period, self._grades[row.component, row.quality]))

    @functools.cached_property
    def _products(self) -> dict[tuple[str, str], Product]:
        return {(row.product, row.quality): row for row in self.products}

    @functools.cached_property
    def _grades(self) -> dict[tuple[str, str], Grade]:
        return {(row.component, row.quality): row for row in self.component_qualities}

    @functools.cached_property
    def _limits(self) -> dict[int, PeriodLimits]:
        return {row.period: row for row in self.period_limits}

    @functools.cached_property
    def _salvage_prices(self) -> dict[tuple[int, Product], float]:
        return {(row.period, self.product_of(row)): row.price for row in self.salvage_prices}

    @functools.cached_property
    def _purchase_costs(self) -> dict[tuple[int, str], float]:
        return {(row.period, row.component): row.cost for row in self.purchase_costs}
