"""Odoo's exports, headed by field paths or by English labels."""

import re
from collections import defaultdict
from collections.abc import Iterable

from loopplan.erp.exports import DATE, FLAG, NUMBER, TEXT, Column, Line, of_record, own
from loopplan.erp.facts import Amount, Bom, Facts, System, records, some
from loopplan.schema.fields import Field
from loopplan.wording import quoted

_UNIT = ("product_uom_id", "product_uom", "Unit of Measure", "Product Unit of Measure", "Unit", "UoM")
_CODED = re.compile(r"\[(.+?)\] *(.*)", re.DOTALL)
# Names and usages of locations whose stock cannot be planned with.
_ELSEWHERE = re.compile(
    r"^(virtual( locations)?|partners?( locations)?|customers|vendors|inventory adjustment|production)(/|$)"
    r"|(^|/)scrap(/|$)|transit",
    re.IGNORECASE,
)


def _under(parents: tuple[str, ...], field: Field, *headings: str, required: bool = False) -> Column:
    paths = (f"{parent}/{heading}" for heading in headings for parent in parents)
    # The field path and the label come first, as the spellings that a message suggests.
    usual = f"{parents[0]}/{headings[0]}", f"{parents[1]}/{headings[1]}"
    return own(field, *dict.fromkeys((*usual, *paths)), required=required)


_BOM_LINES = ("bom_line_ids", "BoM Lines", "Components")
_BOM = {
    "id": of_record(TEXT, "id", ".id", "External ID"),
    "reference": of_record(TEXT, "code", "Reference"),
    "item": of_record(TEXT, "product_tmpl_id", "Product", required=True),
    "variant": of_record(TEXT, "product_id", "Product Variant"),
    "batch": of_record(NUMBER, "product_qty", "Quantity"),
    "batch_unit": of_record(TEXT, *_UNIT),
    "type": of_record(TEXT, "type", "BoM Type"),
    "days": of_record(NUMBER, "produce_delay", "Manufacturing Lead Time", "Manuf. Lead Time"),
    "sequence": of_record(NUMBER, "sequence"),
    "active": of_record(FLAG, "active"),
    "component": _under(_BOM_LINES, TEXT, "product_id", "Component", "Product", required=True),
    "quantity": _under(_BOM_LINES, NUMBER, "product_qty", "Quantity", required=True),
    "unit": _under(_BOM_LINES, TEXT, "product_uom_id", "Product Unit of Measure", *_UNIT),
    "only_for": _under(_BOM_LINES, TEXT, "bom_product_template_attribute_value_ids", "Apply on Variants"),
}
_STOCK = {
    "item": own(TEXT, "product_id", "Product", required=True),
    "quantity": own(NUMBER, "quantity", "Quantity", "On Hand Quantity", "inventory_quantity_auto_apply", required=True),
    "unit": own(TEXT, *_UNIT),
    "location": own(TEXT, "location_id", "Location"),
    "usage": own(TEXT, "location_id/usage", "Location/Location Type"),
}
_ORDER_LINES = ("order_line", "Order Lines")
_ORDERS = {
    "id": of_record(TEXT, "name", "Order Reference", "id", ".id"),
    "customer": of_record(TEXT, "partner_id", "Customer"),
    "state": of_record(TEXT, "state", "Status"),
    "date": of_record(DATE, "commitment_date", "Delivery Date", "Commitment Date"),
    "ordered_on": of_record(DATE, "date_order", "Order Date"),
    "item": _under(_ORDER_LINES, TEXT, "product_id", "Product", required=True),
    "quantity": _under(_ORDER_LINES, NUMBER, "product_uom_qty", "Quantity", required=True),
    "delivered": _under(_ORDER_LINES, NUMBER, "qty_delivered", "Delivery Quantity", "Delivered Quantity", "Delivered"),
    "unit": _under(_ORDER_LINES, TEXT, "product_uom", "Unit of Measure", *_UNIT),
}


def _of_order(field: Field, *headings: str) -> Column:
    return own(field, *_under(("order_id", "Order Reference", "Order"), field, *headings).headings, *headings)


# The lines exported on their own, each with its order's fields.
_LINES = {
    "id": own(TEXT, "order_id", "Order Reference"),
    "state": _of_order(TEXT, "state", "Status", "Order Status"),
    "date": _of_order(DATE, *_ORDERS["date"].headings),
    "ordered_on": _of_order(DATE, *_ORDERS["ordered_on"].headings),
    "item": own(TEXT, "product_id", "Product", required=True),
    "quantity": own(NUMBER, "product_uom_qty", "Quantity", required=True),
    "delivered": own(NUMBER, "qty_delivered", "Delivery Quantity", "Delivered Quantity", "Delivered"),
    "unit": own(TEXT, *_UNIT),
}


def _read(bom: list[Line], stock: list[Line], orders: list[Line]) -> Facts:
    facts = Facts()
    ids = _ids((bom, stock, orders), facts)
    _read_boms(bom, ids, facts)
    for line in stock:
        if facts.need(line, "item", "quantity"):
            if _is_internal(line):
                facts.stock.append(Amount(ids[line.get("item")], line.get("quantity"), line.get("unit"), line))
            else:
                facts.leave_out(line, line.get("quantity"), "not in an internal location")
    for line in orders:
        _read_order(line, ids, facts)
    return facts


def _ids(exports: Iterable[list[Line]], facts: Facts) -> dict[str, str]:
    """`[CODE] Name` is known by its code, unless one export shows two products with that code.

    Names that differ between exports are more likely those of one product, translated or renamed.
    """
    codes: dict[str, str] = {}
    shared: dict[str, None] = {}
    for lines in exports:
        texts = dict.fromkeys(
            text for line in lines for name in ("item", "variant", "component") if (text := line.get(name))
        )
        first_with: dict[str, str] = {}
        for text in texts:
            code = codes[text] = match[1] if (match := _CODED.fullmatch(text)) else text
            # A product's only variant may add its attributes to the name, in brackets.
            if code != text and _template_of(text) not in texts and first_with.setdefault(code, text) != text:
                shared[code] = None
    if shared:
        facts.warnings.append(f"Products that share the code {some(map(quoted, shared))} go by their full names.")
    return {text: text if code in shared else code for text, code in codes.items()}


def _template_of(variant: str) -> str | None:
    return variant.rpartition(" (")[0] if variant.endswith(")") else None


def _name_in(shown: str) -> str:
    return match[2] if (match := _CODED.fullmatch(shown)) else shown


def _read_boms(lines: list[Line], ids: dict[str, str], facts: Facts) -> None:
    variants: dict[str | None, list[str]] = defaultdict(list)
    for shown in ids:
        variants[_template_of(_name_in(shown))].append(shown)
    ranked: list[tuple[float, Bom]] = []
    inherited: list[tuple[float, Bom]] = []
    for record in records(lines):
        head = record[0]
        if not head.get("active", True) or not facts.need(head, "item"):
            continue
        is_kit = not facts.is_in(
            head, "type", ("normal", "Manufacture this product", "subcontract", "Subcontracting"), ("phantom", "Kit")
        )
        components = [amount for line in record if (amount := _component(line, ids, facts))]
        item = head.get("variant") or head.get("item")
        # A product with several variants has no code, and its BOM serves each of them.
        served = [] if head.get("variant") or _CODED.fullmatch(item) else variants[item]
        for shown in (item, *served):
            output = Amount(ids[shown], facts.batch(head), head.get("batch_unit"), head)
            bom = Bom(output, components, head.get("days", 0), is_kit)
            (ranked if shown == item else inherited).append((head.get("sequence", 0), bom))
    facts.choose_boms(ranked + inherited)
    if inherited:
        names = dict.fromkeys(quoted(bom.output.item) for _, bom in inherited)
        facts.warnings.append(f"By their names, {some(names)} are variants, and take their product's BOM.")


def _component(line: Line, ids: dict[str, str], facts: Facts) -> Amount | None:
    # A row may hold only a by-product or an operation.
    if (line.get("component"), line.get("quantity")) == (None, None) or not facts.need(line, "component", "quantity"):
        return None
    if line.get("only_for"):
        facts.faults.append(line.fault("only_for", "A line for some variants only needs a BOM for each variant."))
    return Amount(ids[line.get("component")], line.get("quantity"), line.get("unit"), line)


def _is_internal(line: Line) -> bool:
    location, usage = line.get("location", ""), line.get("usage")
    if usage:
        return usage.lower().startswith("internal") and "scrap" not in location.lower().split("/")
    return not _ELSEWHERE.search(location)


def _read_order(line: Line, ids: dict[str, str], facts: Facts) -> None:
    # Sections and notes are lines too, with neither product nor quantity.
    if not (line.get("item") or line.get("quantity")) or not facts.need(line, "item", "quantity"):
        return
    quantity = line.get("quantity") - line.get("delivered", 0)
    closed = ("draft", "sent", "cancel", "Quotation", "Quotation Sent", "Cancelled", "Canceled")
    if not facts.is_in(line, "state", ("sale", "done", "Sales Order", "Sale Order", "Locked"), closed):
        facts.leave_out(line, quantity, "quotations and cancelled orders")
    elif quantity < 0:
        facts.leave_out(line, quantity, "more was delivered than ordered")
    elif quantity and (line.get("ordered_on") or facts.need(line, "date")):
        amount = Amount(ids[line.get("item")], quantity, line.get("unit"), line)
        facts.demand.append((amount, line.get("date") or line.get("ordered_on")))


ODOO = System(bom=(_BOM,), stock=(_STOCK,), orders=(_ORDERS, _LINES), read=_read)
