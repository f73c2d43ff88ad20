"""Odoo's exports of BOMs, of stock, and of sales orders or open stock moves."""

import re
from collections import Counter
from collections.abc import Iterator

from loopplan.erp.exports.facts import Amount, Facts, Flow, System, some
from loopplan.erp.exports.lines import Line
from loopplan.erp.odoo.columns import BOM, MOVES, ORDER_LINES, ORDERS, STOCK
from loopplan.erp.odoo.exported_boms import read_boms
from loopplan.erp.odoo.identities import Identities
from loopplan.wording import counted, figure, quoted

# English names of locations whose stock cannot be planned with.
_ELSEWHERE = re.compile(
    r"^(virtual( locations)?|partners?( locations)?|customers|vendors|inventory adjustment|production)(/|$)"
    r"|(^|/)scrap(/|$)|transit",
    re.IGNORECASE,
)
_INTERNAL, _CUSTOMER = ("Internal", "Internal Location"), ("Customer", "Customer Location")
_EXTERNAL = (
    *(*_CUSTOMER, "supplier", "Vendor", "Vendor Location", "View", "Virtual"),
    *("inventory", "Inventory Loss", "Production", "Transit", "Transit Location"),
)
_CONFIRMED = ("sale", "done", "Sales Order", "Sale Order", "Locked")
_UNCONFIRMED = ("draft", "sent", "cancel", "Quotation", "Quotation Sent", "Cancelled", "Canceled")
_TO_DELIVER = ("pending", "Not Delivered", "Started", "partial", "Partially Delivered")
_OPEN_MOVE = (
    *("waiting", "Waiting Another Move", "confirmed", "Waiting Availability"),
    *("Partially Available", "assigned", "Available"),
)
_CLOSED_MOVE = ("draft", "New", "Done", "cancel", "Cancelled")


def _read(bom: list[Line], stock: list[Line], orders: list[Line]) -> Facts:
    facts = Facts()
    ids = Identities(bom, stock, orders, facts)
    read_boms(bom, ids, facts)
    _read_stock(stock, ids, facts)
    for line in orders:
        # Sections and notes are lines too, with neither product nor quantity.
        if (line.get("item") or line.get("quantity")) and facts.need(line, "item", "quantity"):
            amount = Amount(ids.of_line(line, "item"), line.get("quantity"), line.get("unit"), line)
            if facts.is_stocked(line, amount.item) or ((own := facts.boms.get(amount.item)) and own.is_kit):
                (_read_move if line.export.layout is MOVES else _read_order)(amount, facts)
    facts.warnings += [*_doubts_about_orders(facts), *_doubts_about_parts(bom, stock, ids, facts)]
    return facts


def _read_stock(lines: list[Line], ids: Identities, facts: Facts) -> None:
    unsure: Counter[str] = Counter()
    for line in lines:
        if not facts.need(line, "item", "quantity"):
            continue
        item, quantity, location = ids.of_line(line, "item"), line.get("quantity"), line.get("location", "")
        facts.is_stocked(line, item)
        if line.get("unit"):
            facts.units.setdefault(item, line.get("unit"))
        if not _is_usable(line, facts):
            facts.leave_out(line, quantity, "not in an internal location")
            continue
        facts.stock.append(Amount(item, quantity, line.get("unit"), line))
        facts.value(item, quantity and line.get("value", 0) / quantity)
        if location and not line.get("usage"):
            unsure["/".join(location.split("/")[:2])] += quantity
    if unsure:
        places = some(f"{quoted(place)} ({figure(total)})" for place, total in unsure.most_common())
        facts.warnings.append(
            f"{lines[0].export.name} has no location type, so stock counts as usable in {places}. "
            "Export location_id/usage, if any of these is a customer's, a vendor's or a virtual location."
        )


def _is_usable(line: Line, facts: Facts) -> bool:
    location = line.get("location", "")
    if not line.get("usage"):
        return not _ELSEWHERE.search(location)
    return facts.is_in(line, "usage", _INTERNAL, _EXTERNAL) and "scrap" not in location.lower().split("/")


def _read_order(ordered: Amount, facts: Facts) -> None:
    line = ordered.line
    quantity = ordered.quantity - line.get("delivered", 0)
    date = line.get("date") or line.get("expected_on") or line.get("ordered_on")
    if not facts.is_in(line, "state", _CONFIRMED, _UNCONFIRMED):
        facts.leave_out(line, quantity, "quotations and cancelled orders")
    elif quantity < 0:
        facts.leave_out(line, quantity, "more was delivered than ordered")
    elif not quantity:
        return
    elif line.export.has("delivery") and not _has_open_delivery(line, facts):
        facts.leave_out(line, quantity, "their orders have no open delivery")
    elif date or facts.need(line, "date"):
        facts.flows.append(Flow("demand", ordered._replace(quantity=quantity), date, line.get("id")))


def _has_open_delivery(line: Line, facts: Facts) -> bool:
    return bool(line.get("delivery")) and facts.is_in(line, "delivery", _TO_DELIVER, ("full", "Fully Delivered"))


def _read_move(moved: Amount, facts: Facts) -> None:
    line = moved.line
    if not facts.is_in(line, "state", _OPEN_MOVE, _CLOSED_MOVE):
        facts.leave_out(line, moved.quantity, "moves that are drafts, done or cancelled")
        return
    leaves = facts.is_in(line, "source", _INTERNAL, _EXTERNAL)
    # Of a delivery in several steps only the next one exists, and it names where the goods will end up.
    enters = facts.is_in(line, "end" if leaves and line.get("end") else "destination", _INTERNAL, _EXTERNAL)
    if leaves and enters:
        facts.leave_out(line, moved.quantity, "moves between internal locations")
    elif leaves != enters and moved.quantity and facts.need(line, "date"):
        is_return = enters and facts.is_in(line, "source", _CUSTOMER, _EXTERNAL)
        table = "demand" if leaves else "returns" if is_return else "receipts"
        facts.flows.append(Flow(table, moved, line.get("date"), line.get("id") or line.get("reference")))


def _doubts_about_orders(facts: Facts) -> Iterator[str]:
    sold = [flow for flow in facts.flows if flow.amount.line.export.layout is not MOVES]
    if undated := [flow for flow in sold if not any(map(flow.amount.line.get, ("date", "expected_on")))]:
        yield (
            f"{counted(len(undated), 'order line')} without a delivery date counted as due on the order date. "
            "Export expected_date (Expected Date), which adds the customer lead time."
        )
    if unsure := [flow.order or flow.amount.item for flow in sold if _may_be_closed(flow, facts)]:
        yield (
            f"Ordered less delivered may be too much for {some(map(quoted, dict.fromkeys(unsure)))}: it stays above 0 "
            "after a return, a cancelled remainder, or part of a kit. Export delivery_status, or to be sure give the "
            "open stock moves as --orders."
        )


def _may_be_closed(flow: Flow, facts: Facts) -> bool:
    """An order's status does not tell about each of its lines, and a kit counts as delivered only when it is whole."""
    line, bom = flow.amount.line, facts.boms.get(flow.amount.item)
    is_untouched = line.get("delivery", "").lower() in ("pending", "not delivered")
    return not is_untouched and bool(line.get("delivered") or (bom and bom.is_kit))


def _doubts_about_parts(bom: list[Line], stock: list[Line], ids: Identities, facts: Facts) -> Iterator[str]:
    known = {ids.of_line(line, "item") for line in stock if line.get("item")} | facts.boms.keys()
    parts = dict.fromkeys(amount.item for each in facts.boms.values() for amount in each.components)
    if bom and not bom[0].export.has("tracked") and (unseen := [quoted(part) for part in parts if part not in known]):
        yield (
            f"The stock export never shows {some(unseen)}, which will be bought. If they are services or are not "
            "tracked, export bom_line_ids/product_id/is_storable (Track Inventory) to leave them out."
        )


ODOO = System(bom=(BOM,), stock=(STOCK,), orders=(MOVES, ORDERS, ORDER_LINES), read=_read)
