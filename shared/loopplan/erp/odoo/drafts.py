"""Draft manufacturing orders and requests for quotation in Odoo."""

from collections.abc import Iterator

from loopplan.erp.live.documents import DISCARDED, MARK, Document, Entry, Placed
from loopplan.erp.live.records import Catalogue, Line, Offer, Recipe, Supplier
from loopplan.erp.live.wire import Record, Refused
from loopplan.erp.odoo.api import Api
from loopplan.erp.odoo.catalogue import partner_names
from loopplan.erp.odoo.position import OPEN
from loopplan.errors import ErpError
from loopplan.schema.rows import grouped
from loopplan.wording import listed

_MODELS = {"make": "mrp.production", "buy": "purchase.order"}
_GOODS = ["product_id", "product_qty", "product_uom_id"]
_HALF_DELETED = ["&", ("state", "=", "cancel"), ("origin", "=", DISCARDED)]


class Drafts:
    def __init__(self, api: Api, warehouse: Record) -> None:
        self._api, self._warehouse = api, warehouse

    def placed(self, catalogue: Catalogue) -> Iterator[Placed]:
        def entry(row: Record, date: str) -> Entry:
            line = Line(catalogue.items[row["product_id"]], row["product_qty"], catalogue.units[row["product_uom_id"]])
            return Entry(line, api.day_of(row[date]))

        api, head = self._api, ["name", "origin", "state"]
        marked = [("origin", "=like", f"{MARK}%"), ("picking_type_id.warehouse_id", "=", self._warehouse["id"])]
        for row in api.read("mrp.production", [*head, *_GOODS, "date_start", "date_deadline"], [*marked, OPEN]):
            document = Document("make", api.day_of(row["date_start"]), None, [entry(row, "date_deadline")])
            yield Placed(row["id"], row["name"], row["origin"], row["state"] == "draft", document)
        awaited = ["|", *_HALF_DELETED, "&", OPEN, ("receipt_status", "!=", "full")]
        purchases = api.read("purchase.order", [*head, "partner_id", "date_order"], [*marked, *awaited])
        of_them = [("order_id", "in", [row["id"] for row in purchases])]
        rows = api.read("purchase.order.line", ["order_id", *_GOODS, "date_planned"], of_them)
        lines, names = grouped(rows, lambda row: row["order_id"]), partner_names(api, purchases)
        for row in purchases:
            entries = [entry(each, "date_planned") for each in lines[row["id"]] if each["product_id"]]
            supplier, others = (
                Supplier(row["partner_id"], names[row["partner_id"]]),
                len(lines[row["id"]]) - len(entries),
            )
            document = Document("buy", api.day_of(row["date_order"]), supplier, entries, others)
            yield Placed(row["id"], row["name"], row["origin"], row["state"] in ("draft", "cancel"), document)

    def check_rights(self) -> None:
        def may(model: str) -> bool:
            return all(self._api.ask(model, "has_access", ids=[], operation=each) for each in ("create", "unlink"))

        if lacking := [model for model in _MODELS.values() if not may(model)]:
            raise ErpError(f"The key's user may not create and delete {listed(lacking)} in Odoo. Nothing was written.")

    def create(self, document: Document) -> str:
        model = _MODELS[document.action]
        values = self._production(document) if document.action == "make" else self._purchase(document)
        [id_] = self._api.ask(model, "create", writes=True, vals_list=[values | {"origin": document.mark}])
        return str(self._api.read(model, ["name"], [("id", "=", id_)])[0]["name"])

    def delete(self, draft: Placed) -> None:
        model, ids = _MODELS[draft.document.action], [draft.id]
        # Odoo would cancel and delete a confirmed order just as readily.
        if not self._api.read(model, ["state"], [("id", "=", draft.id), ("state", "in", ["draft", "cancel"])]):
            raise Refused("It is no longer a draft.")
        if draft.document.action == "buy":
            self._api.ask(model, "write", writes=True, ids=ids, vals={"origin": DISCARDED})
            self._api.ask(model, "button_cancel", writes=True, ids=ids)
        self._api.ask(model, "unlink", writes=True, ids=ids)

    def _production(self, document: Document) -> Record:
        """Odoo fills in the components, and works out `date_finished` whatever is given."""
        [entry] = document.entries
        assert isinstance(entry.source, Recipe)
        return _goods(entry.line) | {
            "bom_id": entry.source.id,
            "picking_type_id": self._warehouse["manu_type_id"],
            "date_start": self._api.moment_of(document.release),
            "date_deadline": self._api.moment_of(entry.due),
        }

    def _purchase(self, document: Document) -> Record:
        offer = document.entries[0].source
        assert isinstance(offer, Offer)
        return {
            "partner_id": offer.supplier.id,
            "currency_id": offer.currency,
            "picking_type_id": self._warehouse["in_type_id"],
            "date_order": self._api.moment_of(document.release),
            "order_line": [(0, 0, self._line(entry)) for entry in document.entries],
        }

    def _line(self, entry: Entry) -> Record:
        """Odoo fills in the taxes. The price that it would fill in ignores price breaks."""
        assert isinstance(entry.source, Offer)
        price = {"price_unit": entry.source.price, "discount": entry.source.discount}
        return _goods(entry.line) | price | {"date_planned": self._api.moment_of(entry.due)}


def _goods(line: Line) -> Record:
    """Without a unit, Odoo would take that of the BOM or of the vendor."""
    return {"product_id": line.item.id, "product_qty": line.quantity, "product_uom_id": line.unit.id}
