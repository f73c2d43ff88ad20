"""All that enters and leaves each item's stock in a stored plan."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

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
    def __init__(self, data: Data, tables: Mapping[str, list[Row]]) -> None:
        self.data, self.tables = data, tables
        self.supplies: dict[Item, list[Supply]] = defaultdict(list)
        self.uses: dict[Item, list[Use]] = defaultdict(list)
        self.inputs: dict[Start, list[Item]] = defaultdict(list)
        self.outputs: dict[Start, list[Item]] = defaultdict(list)
        self._by_product: dict[str, dict[str, list[Row]]] = {}
        try:
            self._add_given()
            self._add_recovery()
            self._add_lots()
            self._add_materials()
        except KeyError as error:
            raise ValueError(
                f"The result is not a plan of this request, which has no {quoted(error.args[0])}."
            ) from None

    def rows(self, table: str, product: str) -> list[Row]:
        if table not in self._by_product:
            self._by_product[table] = grouped(self.tables.get(table, ()), lambda row: row["product"])
        return self._by_product[table][product]

    def _supply(self, supply: Supply) -> None:
        if supply.quantity > 0 and (supply.due_period or 0) <= self.data.periods:
            self.supplies[supply.item].append(supply)
            if supply.start and supply.share_of_start:
                self.outputs[supply.start].append(supply.item)

    def _take(self, start: Start, inputs: Iterator[tuple[Item, float]]) -> None:
        for item, quantity in inputs:
            if quantity > 0:
                self.uses[item].append(Use(start.action, start.item, quantity, start.period, start=start))
                self.inputs[start].append(item)

    def _add_given(self) -> None:
        data = self.data
        for product in data.products:
            self._supply(Supply(Item(product.product), "stock", product.opening_stock, None))
        for material in data.materials:
            self._supply(Supply(Item(material.material, True), "stock", material.opening_stock, None))
        for receipt in data.receipts:
            self._supply(Supply(Item(receipt.product), "receipt", receipt.quantity, receipt.period, receipt.order))
        for line in data.material_receipts:
            self._supply(Supply(Item(line.material, True), "receipt", line.quantity, line.period))

    def _add_recovery(self) -> None:
        for row in self.tables["remanufacturing"]:
            start = Start("remanufacture", row["product"], row["route"], row["period"])
            self._supply(Supply(Item(row["product"]), start.action, row["quantity"], row["period"], start=start))
        options = {option.option: option for option in self.data.recovery_options}
        for row in self.tables.get("recovery", ()):
            option, parts, quantity = options[row["option"]], self.data.parts_of[row["option"]], row["quantity"]
            start = Start(option.action, option.product, option.option, row["period"])
            self._take(start, ((Item(part.component), part.uses * quantity) for part in parts))
            for output, good in option.good_units.items():
                self._supply(Supply(Item(output), start.action, good * quantity, row["due_period"], start=start))
            given = [part for part in parts if part.gives]
            for part in given:
                share = 0 if option.restores else 1 / len(given)
                self._supply(
                    Supply(
                        Item(part.component), start.action, part.gives * quantity, row["due_period"], None, start, share
                    )
                )

    def _add_lots(self) -> None:
        for row in self.tables["production"]:
            route, quantity, due = self.data.routes_of[row["product"]][row["route"]], row["quantity"], row["due_period"]
            start = Start("buy" if route.is_bought else "make", route.product, route.name, row["period"])
            self._take(
                start,
                (
                    (Item(line.component), line.quantity * quantity)
                    for line in route.lines
                    if line.applies_in(start.period)
                ),
            )
            self._take(
                start, ((Item(use.material, True), (use.quantity + use.waste) * quantity) for use in route.materials)
            )
            self._supply(Supply(Item(route.product), start.action, route.yield_ * quantity, due, start=start))
            for each in route.by_products:
                self._supply(Supply(Item(each.by_product), "by_product", each.quantity * quantity, due, None, start, 0))

    def _add_materials(self) -> None:
        for row in self.tables["material_ledger"]:
            item, period = Item(row["material"], True), row["period"]
            due = period + self.data.material[item.id].lead_time
            self._supply(Supply(item, "recycling", row["recovered"], period))
            self._supply(Supply(item, "buy", row["ordered"], due, start=Start("buy", item.id, None, period)))
            if row["scrap_retired"]:
                self.uses[item].append(Use("scrap", item.id, row["scrap_retired"], period))
