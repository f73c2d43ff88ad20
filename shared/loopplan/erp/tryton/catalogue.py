"""Tryton's products, BOMs and suppliers."""

import datetime
from collections import defaultdict
from collections.abc import Iterator

from loopplan.erp.live.records import Catalogue, Item, Line, Offer, Recipe, Supplier, Unit
from loopplan.erp.live.wire import Record
from loopplan.erp.tryton.api import Api
from loopplan.errors import ErpError
from loopplan.schema.rows import grouped
from loopplan.wording import listed, quoted

_ACTIVE = ("active", "=", True)
_NO_CAPACITY = "Tryton holds no times for routings, so capacity has no limit. Give resources and routings in --with."


def read_catalogue(api: Api, day: datetime.date) -> Catalogue:
    units = {
        row["id"]: Unit(row["id"], row["name"], row["category"], row["factor"], row["rounding"], row["rounding"] == 1)
        for row in api.read("product.uom", ["name", "category", "factor", "rounding"])
    }
    fields = ["name", "type", "consumable", "default_uom", "producible", "purchasable"]
    templates = {row["id"]: row for row in api.read("product.template", [*fields, "purchase_uom"])}
    products = [
        templates[row["template"]] | row
        for row in api.read("product.product", ["template", "code", "cost_price", "active"])
    ]
    items = {row["id"]: _item(row, units) for row in products}
    catalogue = Catalogue(units, items, {}, {}, [_NO_CAPACITY])
    _add_recipes(api, catalogue, {row["id"] for row in products if row["producible"]})
    _add_offers(api, catalogue, [row for row in products if row["purchasable"]], day)
    return catalogue


def _item(row: Record, units: dict[int, Unit]) -> Item:
    is_stocked = row["type"] != "service" and not row["consumable"]
    unit, cost = units[row["default_uom"]], row["cost_price"] or 0
    return Item(row["id"], row["code"], row["name"], unit, cost, is_stocked, row["active"])


def _in_sequence(rows: list[Record]) -> list[Record]:
    """As Tryton orders them: those without a sequence come first."""
    return sorted(rows, key=lambda row: (row["sequence"] is not None, row["sequence"] or 0, row["id"]))


def _add_recipes(api: Api, catalogue: Catalogue, producible: set[int]) -> None:
    boms = _Boms(api, catalogue)
    link = "product.product-production.bom"
    fields = ["product", "bom", "sequence"]
    times = _in_sequence(api.read("production.lead_time", [*fields, "lead_time"]))
    times_of = grouped(times, lambda row: row["product"])
    for row in _in_sequence(api.read(link, fields + ["routing"] * api.has(link), [("bom.active", "=", True)])):
        if row["product"] in producible and row["product"] not in catalogue.recipes:
            item = catalogue.items[row["product"]]
            days = next((each["lead_time"] for each in times_of[item.id] if each["bom"] in (None, row["bom"])), 0)
            inputs, by_products = boms.for_one(item, row["bom"])
            catalogue.recipes[item.id] = Recipe(row["bom"], days or 0, inputs, by_products, [], row.get("routing"))


class _Boms:
    def __init__(self, api: Api, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._heads = {
            row["id"]: row for row in api.read("production.bom", ["name", "phantom_unit", "phantom_quantity"])
        }
        fields = ["bom", "product", "phantom_bom", "quantity", "unit"]
        self._rows = {
            side: grouped(api.read(f"production.bom.{side}", fields), lambda row: row["bom"])
            for side in ("input", "output")
        }

    def for_one(self, item: Item, bom: int) -> tuple[list[Line], list[Line]]:
        """The inputs and the by-products for one unit. The batch is the item's own output."""
        name, outputs = quoted(self._heads[bom]["name"]), list(self._lines("output", bom))
        batch = sum(line.in_stock_unit(f"the BOM {name}") for line in outputs if line.item is item)
        if batch <= 0:
            raise ErpError(f"The BOM {name} makes none of {quoted(item.name)}. Correct its outputs in Tryton.")
        by_products = [line.times(1 / batch) for line in outputs if line.item is not item]
        return [line.times(1 / batch) for line in self._lines("input", bom)], by_products

    def _lines(self, side: str, bom: int, within: tuple[int, ...] = ()) -> Iterator[Line]:
        if bom in within:
            raise ErpError(f"The phantom BOM {quoted(self._heads[bom]['name'])} contains itself.")
        for row in self._rows[side][bom]:
            unit = self._catalogue.units[row["unit"]]
            if row["product"]:
                yield Line(self._catalogue.items[row["product"]], row["quantity"], unit)
            elif (phantom := self._heads[row["phantom_bom"]])["phantom_quantity"]:
                quantity = unit.convert(
                    row["quantity"], self._catalogue.units[phantom["phantom_unit"]], phantom["name"]
                )
                for line in self._lines(side, phantom["id"], (*within, bom)):
                    yield line.times(quantity / phantom["phantom_quantity"])


def _add_offers(api: Api, catalogue: Catalogue, purchasable: list[Record], day: datetime.date) -> None:
    model = "purchase.product_supplier"
    fields = ["template", "product", "party", "party.name", "sequence", "lead_time_used", "currency"]
    sizes = ["quantity_minimal", "quantity_rounding"] * api.has(model)
    rows = api.read(model, fields + sizes, [_ACTIVE, ("party.active", "=", True), ("company", "=", api.company)])
    # Those of a variant come before those of its template.
    suppliers = grouped(sorted(_in_sequence(rows), key=lambda row: not row["product"]), lambda row: row["template"])
    prices = _in_sequence(api.read(f"{model}.price", ["product_supplier", "quantity", "unit_price", "sequence"]))
    prices_of = grouped(prices, lambda row: row["product_supplier"])
    worth = _worth_of_currencies(api, {row["currency"] for row in rows}, day, catalogue)
    for product in purchasable:
        unit = catalogue.units[product["purchase_uom"] or product["default_uom"]]
        catalogue.offers[product["id"]] = [
            offer
            for row in suppliers[product["template"]]
            if row["product"] in (None, product["id"])
            for offer in _offers(row, prices_of[row["id"]], unit, worth[row["currency"]])
        ]


def _offers(row: Record, prices: list[Record], unit: Unit, worth: float) -> Iterator[Offer]:
    """One for each quantity at which the price changes. Of the prices that a quantity reaches, the last one holds."""
    least = row.get("quantity_minimal") or 0
    starts = sorted({max(least, price["quantity"]) for price in prices}) or [least]
    for start in starts:
        price = next((each["unit_price"] for each in reversed(prices) if each["quantity"] <= start), 0)
        yield Offer(
            row["id"],
            Supplier(row["party"]["id"], row["party"]["name"] or ""),
            unit,
            price=price,
            currency=row["currency"],
            cost=price * worth,
            days=row["lead_time_used"],
            least=least if start == starts[0] else start,
            multiple=row.get("quantity_rounding") or 0,
        )


def _worth_of_currencies(api: Api, used: set[int], day: datetime.date, catalogue: Catalogue) -> dict[int, float]:
    """In the company's currency; 0 where there is no rate."""
    [own] = (row["currency"] for row in api.read("company.company", ["currency"], [("id", "=", api.company)]))
    rows = api.read("currency.currency", ["code", "rate"], [("id", "in", sorted({own, *used}))], date=day)
    rates = {row["id"]: row["rate"] for row in rows}
    worth = defaultdict(
        float, {id_: rates[own] / rate for id_, rate in rates.items() if rate and rates[own]} | {own: 1}
    )
    if unrated := [row["code"] for row in rows if not worth[row["id"]]]:
        catalogue.notes.append(f"There is no rate for {listed(unrated)}, so cost prices stand in for those prices.")
    return worth
