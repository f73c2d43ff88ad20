"""From planned orders to the documents that an ERP should hold."""

import datetime
from collections.abc import Iterable
from typing import NamedTuple

from loopplan.erp.live.documents import Document, Entry
from loopplan.erp.live.naming import Names
from loopplan.erp.live.records import Catalogue, Item, Line, Offer
from loopplan.figures import NOTHING
from loopplan.schema.rows import grouped
from loopplan.solving.plan import Row
from loopplan.wording import quoted


class Dated(NamedTuple):
    release: datetime.date
    entry: Entry


class _CannotPlace(Exception):
    pass


def entries_for(orders: Iterable[Row], catalogue: Catalogue, names: Names) -> tuple[list[Dated], list[Row]]:
    """An entry for each order that the ERP can take, and the others with their `reason`."""
    items = {name: catalogue.items[item] for item, name in names.items.items()}
    entries, unplaced = [], []
    for order in orders:
        if order["quantity"] > NOTHING:
            try:
                entry = _entry(order, items.get(order["item"]), catalogue, names)
                entries.append(Dated(datetime.date.fromisoformat(order["release_date"]), entry))
            except _CannotPlace as reason:
                unplaced.append(order | {"reason": str(reason)})
    return entries, unplaced


def documents_of(entries: Iterable[Dated]) -> list[Document]:
    """A production for each lot, and a purchase for what is ordered from one supplier on one day."""
    documents, bought = [], []
    for release, entry in entries:
        if isinstance(offer := entry.source, Offer):
            bought.append(((release, offer.supplier, offer.currency), entry))
        else:
            documents.append(Document("make", release, None, [entry]))
    for (release, supplier, _), lines in grouped(bought, lambda line: line[0]).items():
        documents.append(Document("buy", release, supplier, [entry for _, entry in lines]))
    return documents


def _entry(order: Row, item: Item | None, catalogue: Catalogue, names: Names) -> Entry:
    if order["action"] not in ("make", "buy"):
        raise _CannotPlace("As a production it would draw new parts. Do it by hand.")
    if item is None or not item.is_stocked:
        raise _CannotPlace("The ERP stocks no such item.")
    if not item.is_active:
        raise _CannotPlace("The item is archived.")
    if (order.get("unit") or item.unit.name) != item.unit.name:
        raise _CannotPlace(f"The ERP counts it in {quoted(item.unit.name)}. Pull again.")
    due = datetime.date.fromisoformat(order["due_date"])
    if order["action"] == "make":
        if item.id not in catalogue.recipes:
            raise _CannotPlace("It has no BOM.")
        return Entry(Line(item, item.unit.rounded_up(order["quantity"]), item.unit), due, catalogue.recipes[item.id])
    offer = _offer(order, names.routes(catalogue.offers.get(item.id, [])), names)
    # In any unit but the supplier's, the supplier's price would be misread.
    quantity = item.unit.convert(order["quantity"], offer.unit, f"The stock of {quoted(item.name)}")
    return Entry(Line(item, offer.unit.rounded_up(quantity), offer.unit), due, offer)


def _offer(order: Row, routes: dict[str, Offer], names: Names) -> Offer:
    """That of the order's route, or else of its supplier, or else the one that the ERP prefers."""
    supplier = order.get("supplier")
    fitting = {route: each for route, each in routes.items() if supplier in (None, names.suppliers[each.supplier.id])}
    if not fitting:
        raise _CannotPlace(f"{quoted(supplier)} is not among its suppliers." if supplier else "It has no supplier.")
    return fitting.get(order.get("route", "")) or next(iter(fitting.values()))
