"""All that enters and leaves an item's stock in a stored plan, worked out for the items that a trace reaches."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from loopplan.models.closed_loop_mrp.data.recovery import Option
from loopplan.models.closed_loop_mrp.data.routes import Route
from loopplan.models.closed_loop_mrp.data.schema import Data
from loopplan.schema.rows import grouped
from loopplan.solving.plan import Row
from loopplan.wording import quoted


class Item(NamedTuple):
    id: str
    is_material: bool = False


class Start(NamedTuple):
    """One row of `production`, `remanufacturing` or `recovery`, or an order of a material."""

    action: str
    item: str
    route: str | None
    period: int


class Supply(NamedTuple):
    """A start's inputs are put down to its outputs by `share_of_start`. A by-product bears none of them."""

    item: Item
    kind: str
    quantity: float
    due_period: int | None
    order: str | None = None
    start: Start | None = None
    share_of_start: float = 1


class Use(NamedTuple):
    kind: str
    item: str
    quantity: float
    period: int | None
    order: str | None = None
    start: Start | None = None
    due_period: int | None = None  # of a customer's line


class Movements:
    """Recovery comes before lots, and each in the order of its table. That settles who is first within a period."""

    def __init__(self, data: Data, tables: Mapping[str, list[Row]]) -> None:
        self.data, self._tables = data, tables
        self._options = {option.option: option for option in data.recovery_options}
        self._grouped: dict[tuple[str, str], dict[str, list[int]]] = {}
        self._parts = grouped(data.recovery_parts, lambda part: part.component)
        self._restoring = grouped(data.recovery_options, lambda option: next(iter(option.good_units), None))
        self._by_products = grouped(data.by_products, lambda each: each.by_product)
        self._material_use = grouped(data.material_use, lambda use: use.material)
        self._check_ids()

    def rows(self, table: str, *ids: str, column: str = "product") -> list[Row]:
        rows = self._tables.get(table, [])
        if (table, column) not in self._grouped:
            self._grouped[table, column] = grouped(range(len(rows)), lambda number: rows[number][column])
        return [rows[number] for number in sorted(n for id_ in set(ids) for n in self._grouped[table, column][id_])]

    def supplies(self, item: Item) -> list[Supply]:
        found = self._of_material(item) if item.is_material else self._of_product(item)
        return [each for each in found if each.quantity > 0 and (each.due_period or 0) <= self.data.periods]

    def uses(self, item: Item) -> list[Use]:
        """By starts, and as scrap. Not by customers."""
        taken = self._taken_material(item.id) if item.is_material else self._taken_product(item.id)
        uses = [Use(start.action, start.item, each, start.period, start=start) for start, each in taken if each > 0]
        ledger = self.rows("material_ledger", item.id, column="material") if item.is_material else ()
        return uses + [
            Use("scrap", item.id, row["scrap_retired"], row["period"]) for row in ledger if row["scrap_retired"]
        ]

    def inputs(self, start: Start) -> list[Item]:
        if option := self._option_of(start):
            return [Item(part.component) for part in self.data.parts_of[option.option] if part.uses]
        if start.route is None or start.action not in ("make", "buy"):
            return []
        route = self.data.routes_of[start.item][start.route]
        components = dict.fromkeys(Item(line.component) for line in route.lines if line.applies_in(start.period))
        return [*components, *(Item(use.material, True) for use in route.materials)]

    def outputs(self, action: str, item: str, route: str | None = None) -> list[Item]:
        """What starts with this action, of this item and on any route or this one, bear the inputs for."""
        if action in ("make", "buy"):
            is_material = route is None and item in self.data.material
            return [Item(item, is_material)] if is_material or item in self.data.product else []
        options = [each for each in self.data.options_of.get(item, ()) if route in (None, each.option)]
        if not self.data.options_of.get(item):
            return [Item(item)] * (action == "remanufacture" and item in self.data.product)
        ids = (id_ for each in options if each.action == action for id_ in each.good_units or self._given_by(each))
        return list(map(Item, dict.fromkeys(ids)))

    def _check_ids(self) -> None:
        lots = {(row["product"], row["route"]) for row in self._tables["production"]}
        strangers = [
            *(
                route if product in self.data.product else product
                for product, route in lots
                if route not in self.data.routes_of.get(product, ())
            ),
            *{row["option"] for row in self._tables.get("recovery", ())}.difference(self._options),
            *{row["material"] for row in self._tables["material_ledger"]}.difference(self.data.material),
        ]
        if strangers:
            raise ValueError(f"The result is not a plan of this request, which has no {quoted(min(strangers))}.")

    def _option_of(self, start: Start) -> Option | None:
        is_recovery = start.action not in ("make", "buy") and self.data.options_of.get(start.item)
        return self._options[str(start.route)] if is_recovery else None

    def _given_by(self, option: Option) -> list[str]:
        return [part.component for part in self.data.parts_of[option.option] if part.gives]

    def _lots(self, products: Iterable[str]) -> Iterator[tuple[Start, Route, Row]]:
        for row in self.rows("production", *products):
            route = self.data.routes_of[row["product"]][row["route"]]
            yield Start("buy" if route.is_bought else "make", route.product, route.name, row["period"]), route, row

    def _recoveries(self, options: Iterable[str]) -> Iterator[tuple[Start, Option, Row]]:
        for row in self.rows("recovery", *options, column="option"):
            option = self._options[row["option"]]
            yield Start(option.action, option.product, option.option, row["period"]), option, row

    def _of_product(self, item: Item) -> Iterator[Supply]:
        yield Supply(item, "stock", self.data.product[item.id].opening_stock, None)
        for receipt in (receipt for receipt in self.data.receipts if receipt.product == item.id):
            yield Supply(item, "receipt", receipt.quantity, receipt.period, receipt.order)
        for row in self.rows("remanufacturing", item.id):
            start = Start("remanufacture", item.id, row["route"], row["period"])
            yield Supply(item, start.action, row["quantity"], row["period"], start=start)
        yield from self._recovered(item)
        for start, route, row in self._lots([item.id, *(each.product for each in self._by_products[item.id])]):
            if route.product == item.id:
                yield Supply(item, start.action, route.yield_ * row["quantity"], row["due_period"], start=start)
            for each in (each for each in route.by_products if each.by_product == item.id):
                yield Supply(item, "by_product", each.quantity * row["quantity"], row["due_period"], None, start, 0)

    def _recovered(self, item: Item) -> Iterator[Supply]:
        gives = {part.option: part.gives for part in self._parts[item.id] if part.gives}
        shares = {
            id_: 0 if self._options[id_].restores else 1 / len(self._given_by(self._options[id_])) for id_ in gives
        }
        good = {option.option: option.good_units[item.id] for option in self._restoring[item.id]}
        for start, option, row in self._recoveries([*gives, *good]):
            quantity, due, id_ = row["quantity"], row["due_period"], option.option
            if id_ in good:
                yield Supply(item, start.action, good[id_] * quantity, due, start=start)
            if id_ in gives:
                yield Supply(item, start.action, gives[id_] * quantity, due, None, start, shares[id_])

    def _of_material(self, item: Item) -> Iterator[Supply]:
        material = self.data.material[item.id]
        yield Supply(item, "stock", material.opening_stock, None)
        for line in (line for line in self.data.material_receipts if line.material == item.id):
            yield Supply(item, "receipt", line.quantity, line.period)
        for row in self.rows("material_ledger", item.id, column="material"):
            start = Start("buy", item.id, None, row["period"])
            yield Supply(item, "recycling", row["recovered"], start.period)
            yield Supply(item, "buy", row["ordered"], start.period + material.lead_time, start=start)

    def _taken_product(self, product: str) -> Iterator[tuple[Start, float]]:
        uses = {part.option: part.uses for part in self._parts[product] if part.uses}
        for start, option, row in self._recoveries(uses):
            yield start, uses[option.option] * row["quantity"]
        for start, route, row in self._lots(line.product for line in self.data.parents_of[product]):
            for line in route.lines:
                if line.component == product and line.applies_in(start.period):
                    yield start, line.quantity * row["quantity"]

    def _taken_material(self, material: str) -> Iterator[tuple[Start, float]]:
        for start, route, row in self._lots(use.product for use in self._material_use[material]):
            for use in route.materials:
                if use.material == material:
                    yield start, (use.quantity + use.waste) * row["quantity"]
