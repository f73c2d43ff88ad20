"""Draft productions and purchases in Tryton. Its own kind of proposal, the request, cannot be created from outside."""

import functools
import math
from collections.abc import Iterator
from decimal import Decimal

from loopplan.erp.live.documents import MARK, Document, Entry, Placed
from loopplan.erp.live.records import Catalogue, Line, Offer, Recipe, Supplier
from loopplan.erp.live.wire import Record, Refused
from loopplan.erp.tryton.api import Api
from loopplan.erp.tryton.position import number_of
from loopplan.errors import ErpError
from loopplan.schema.rows import grouped
from loopplan.wording import listed

_MODELS = {"make": "production", "buy": "purchase.purchase"}
_PRICE_DIGITS = 4


class Drafts:
    def __init__(self, api: Api, warehouse: Record) -> None:
        self._api, self._warehouse = api, warehouse
        self._where = {"company": api.company, "warehouse": warehouse["id"]}

    def placed(self, catalogue: Catalogue) -> Iterator[Placed]:
        def line(row: Record) -> Line:
            return Line(catalogue.items[row["product"]], row["quantity"] or 0, catalogue.units[row["unit"]])

        marked = [("reference", "like", f"{MARK}%"), ("state", "not in", ["done", "cancelled"])]
        marked += [(name, "=", id_) for name, id_ in self._where.items()]
        head, goods = ["number", "reference", "state"], ["product", "quantity", "unit"]
        fields = [*head, *goods, "planned_start_date", "planned_date"]
        for row in self._api.read("production", fields, [*marked, ("product", "!=", None), ("unit", "!=", None)]):
            document = Document("make", row["planned_start_date"], None, [Entry(line(row), row["planned_date"])])
            yield Placed(row["id"], number_of(row, "production"), row["reference"], row["state"] == "draft", document)
        of_marked = [(f"purchase.{name}", *rest) for name, *rest in marked]
        rows = self._api.read("purchase.line", ["purchase", *goods, "delivery_date_store"], of_marked)
        lines = grouped(rows, lambda row: row["purchase"])
        for row in self._api.read("purchase.purchase", [*head, "party.name", "purchase_date"], marked):
            entries = [Entry(line(each), each["delivery_date_store"]) for each in lines[row["id"]] if each["product"]]
            supplier = Supplier(row["party"]["id"], row["party"]["name"] or "")
            document = Document("buy", row["purchase_date"], supplier, entries, len(lines[row["id"]]) - len(entries))
            yield Placed(row["id"], number_of(row, "purchase"), row["reference"], row["state"] == "draft", document)

    def check_rights(self) -> None:
        rights = self._api.ask("ir.model.access", "get_access", models=[*_MODELS.values(), "stock.move"])
        if lacking := [model for model, may in rights.items() if not (may["create"] and may["delete"])]:
            raise ErpError(
                f"The key's user may not create and delete {listed(lacking)} in Tryton. Nothing was written."
            )

    def create(self, document: Document) -> str:
        values = self._production(document) if document.action == "make" else self._purchase(document)
        id_ = self._api.create(_MODELS[document.action], values | self._where | {"reference": document.mark})
        return number_of({"id": id_, "number": None}, "production" if document.action == "make" else "purchase")

    def delete(self, draft: Placed) -> None:
        model = _MODELS[draft.document.action]
        if not self._api.read(model, ["state"], [("id", "=", draft.id), ("state", "=", "draft")]):
            raise Refused("It is no longer a draft.")
        self._api.delete(model, draft.id)

    def _production(self, document: Document) -> Record:
        """Tryton's client fills in the moves, not its server, so they are sent along."""
        [entry], warehouse = document.entries, self._warehouse
        recipe, (item, quantity, unit) = entry.source, entry.line
        assert isinstance(recipe, Recipe)
        floor, store = warehouse["production_location"], warehouse["storage_location"]
        drawn = {"from_location": warehouse["production_picking_location"] or store, "to_location": floor}
        given = {"from_location": floor, "to_location": warehouse["production_output_location"] or store}
        given |= {"unit_price": Decimal(0), "currency": self._currency}
        inputs = [self._move(line, line.unit.rounded_up(line.quantity * quantity)) | drawn for line in recipe.inputs]
        others = [self._move(line, _rounded_down(line.times(quantity))) | given for line in recipe.by_products]
        return {
            "product": item.id,
            "bom": recipe.id,
            "quantity": quantity,
            "unit": unit.id,
            "location": floor,
            "planned_start_date": document.release,
            "planned_date": entry.due,
            "inputs": [("create", inputs)],
            "outputs": [("create", [self._move(entry.line, quantity) | given, *others])],
            **(
                {"routing": recipe.routing, **self._work_centre}
                if recipe.routing and self._work_centre is not None
                else {}
            ),
        }

    def _move(self, line: Line, quantity: float) -> Record:
        return {"product": line.item.id, "quantity": quantity, "unit": line.unit.id, "company": self._api.company}

    def _purchase(self, document: Document) -> Record:
        assert document.supplier
        party = document.supplier.id
        [terms] = self._api.read("party.party", ["supplier_payment_term"], [("id", "=", party)])
        addresses = self._api.read("party.address", ["invoice"], [("party", "=", party), ("active", "=", True)])
        products = [("id", "in", [entry.line.item.id for entry in document.entries])]
        rows = self._api.read("product.product", ["account_category.supplier_taxes_used"], products)
        taxes = {row["id"]: (row["account_category"] or {}).get("supplier_taxes_used", []) for row in rows}
        offers = [entry.source for entry in document.entries if isinstance(entry.source, Offer)]
        lines = [
            {
                "product": entry.line.item.id,
                "product_supplier": offer.id,
                "quantity": entry.line.quantity,
                "unit": entry.line.unit.id,
                "unit_price": round(Decimal(str(offer.price)), _PRICE_DIGITS),
                "taxes": [("add", taxes[entry.line.item.id])],
                "delivery_date_edit": True,
                "delivery_date_store": entry.due,
            }
            for entry, offer in zip(document.entries, offers, strict=True)
        ]
        return {
            "party": party,
            # Without it the purchase can be quoted, and then neither confirmed nor given an address.
            "invoice_address": max(addresses, key=lambda row: bool(row["invoice"]), default={"id": None})["id"],
            "payment_term": terms["supplier_payment_term"],
            "currency": offers[0].currency,
            "purchase_date": document.release,
            "lines": [("create", lines)],
        }

    @functools.cached_property
    def _currency(self) -> int:
        return int(self._api.read("company.company", ["currency"], [("id", "=", self._api.company)])[0]["currency"])

    @functools.cached_property
    def _work_centre(self) -> Record | None:
        """What a routing needs beside it. None if that is a work centre, and there is not just one to choose."""
        if not self._api.has("production"):
            return {}
        domain = [
            ("parent", "=", None),
            ("active", "=", True),
            *((name, "=", id_) for name, id_ in self._where.items()),
        ]
        centres = self._api.read("production.work.center", ["name"], domain)
        return {"work_center": centres[0]["id"]} if len(centres) == 1 else None


def _rounded_down(line: Line) -> float:
    return round(math.floor(line.quantity / line.unit.precision + 1e-6) * line.unit.precision, 10)
