"""ERPNext's exports, headed by field names or by English labels."""

from loopplan.erp.exports.facts import Amount, Bom, Facts, Flow, System
from loopplan.erp.exports.lines import DATE, FLAG, NUMBER, TEXT, Column, Line, of_record, own
from loopplan.schema.fields import Field

_OPEN = ("To Deliver and Bill", "To Deliver", "To Bill", "To Pay", "Submitted", "Overdue")
_TABLES = ("Items", "Components", "BOM Item", "Sales Order Item")
_CLOSED = ("Draft", "On Hold", "Closed", "Cancelled", "Completed")


def _of_items(field: Field, name: str, *labels: str, required: bool = False) -> Column:
    """A column of the table `items`. The flattened `exploded_items` would count each component twice."""
    spellings = (f"{label} ({table})" for table in _TABLES for label in labels)
    return own(field, f"items.{name}", *spellings, required=required)


_UNITS = {
    "unit": _of_items(TEXT, "uom", "UOM"),
    "stock_unit": _of_items(TEXT, "stock_uom", "Stock UOM"),
    "factor": _of_items(NUMBER, "conversion_factor", "Conversion Factor", "UOM Conversion Factor"),
    "stock_quantity": _of_items(NUMBER, "stock_qty", "Stock Qty", "Qty as per Stock UOM"),
    "tracked": _of_items(FLAG, "is_stock_item", "Is Stock Item"),
}
_DOCUMENT = {
    "id": of_record(TEXT, "ID", "name"),
    "docstatus": of_record(TEXT, "docstatus", "Document Status"),
}
_BOM = {
    **_DOCUMENT,
    "item": of_record(TEXT, "item", "Item to Manufacture", required=True),
    "batch": of_record(NUMBER, "quantity", "Quantity (Output Qty)"),
    "loss": of_record(NUMBER, "process_loss_percentage", "% Process Loss"),
    "phantom": of_record(FLAG, "is_phantom_bom"),
    "batch_unit": of_record(TEXT, "uom", "Item UOM", "Unit Of Measure"),
    "active": of_record(FLAG, "is_active"),
    "default": of_record(FLAG, "is_default"),
    "component": _of_items(TEXT, "item_code", "Item Code", required=True),
    "quantity": _of_items(NUMBER, "qty", "Qty", "Quantity"),
    "rate": _of_items(NUMBER, "base_rate", "Basic Rate (Company Currency)"),
    **_UNITS,
}
_STOCK = {
    "item": own(TEXT, "item_code", required=True),
    "quantity": own(NUMBER, "actual_qty", "Actual Quantity", required=True),
    "unit": own(TEXT, "stock_uom", "UOM"),
    "cost": own(NUMBER, "valuation_rate"),
    "warehouse": own(TEXT, "warehouse"),
}
_ORDERS = {
    **_DOCUMENT,
    "customer": of_record(TEXT, "customer"),
    "status": of_record(TEXT, "status"),
    "undelivered": of_record(FLAG, "skip_delivery_note"),
    "order_due": of_record(DATE, "delivery_date"),
    "item": _of_items(TEXT, "item_code", "Item Code", required=True),
    "quantity": _of_items(NUMBER, "qty", "Quantity", "Qty", required=True),
    "delivered": _of_items(NUMBER, "delivered_qty", "Delivered Qty"),
    "date": _of_items(DATE, "delivery_date", "Delivery Date"),
    "drop_shipped": _of_items(FLAG, "delivered_by_supplier", "Supplier delivers to Customer"),
    **_UNITS,
}


def _read(bom: list[Line], stock: list[Line], orders: list[Line]) -> Facts:
    facts = Facts()
    _spell_alike([*bom, *stock, *orders])
    ranked: list[tuple[float, Bom]] = []
    for record in facts.boms_in(bom):
        head = record[0]
        if not facts.need(head, "item"):
            continue
        if not (head.get("active", True) and _is_submitted(head, facts)):
            facts.leave_out(head, head.get("batch", 1), "BOMs that are inactive or not submitted")
            continue
        output = Amount(head.get("item"), facts.batch(head), head.get("batch_unit"), head)
        components = [amount for line in record if (amount := _in_stock_units(line, "component", facts))]
        if not 0 <= head.get("loss", 0) < 100:
            facts.faults.append(head.fault("loss", "A loss must be at least 0% and below 100%."))
        own = [amount for amount in components if facts.is_stocked(amount.line, amount.item)]
        is_kit, loss = head.get("phantom", False), head.get("loss", 0) / 100
        ranked.append((not head.get("default"), Bom(output, own, is_kit=is_kit, loss=loss)))
    facts.choose_boms(ranked)
    for line in stock:
        if facts.need(line, "item", "quantity") and facts.is_stocked(line, line.get("item")):
            facts.stock.append(Amount(line.get("item"), line.get("quantity"), line.get("unit"), line))
            if line.get("unit"):
                facts.units.setdefault(line.get("item"), line.get("unit"))
    # A line's rate is for its own unit, and gives way to the stock's valuation.
    for line in bom:
        if line.get("component") and line.get("factor"):
            facts.value(line.get("component"), line.get("rate", 0) / line.get("factor"))
    for line in orders:
        if (amount := _in_stock_units(line, "item", facts)) and facts.need(line, "quantity") and line.get("quantity"):
            _read_order(amount, facts)
    return facts


def _spell_alike(lines: list[Line]) -> None:
    """ERPNext's codes are the same in any case, so each takes the spelling that came first."""
    spellings: dict[str, str] = {}
    for line in lines:
        for name in ("item", "component"):
            if code := line.get(name):
                line.values[name] = spellings.setdefault(code.casefold(), code)


def _is_submitted(line: Line, facts: Facts) -> bool:
    return facts.is_in(line, "docstatus", ("1", "Submitted"), ("0", "2", "Draft", "Cancelled"))


def _in_stock_units(line: Line, item: str, facts: Facts) -> Amount | None:
    # A row may hold a line of another table only.
    if all(line.get(name) is None for name in (item, "quantity", "stock_quantity")) or not facts.need(line, item):
        return None
    if line.get("stock_quantity"):
        return Amount(line.get(item), line.get("stock_quantity"), line.get("stock_unit"), line)
    if not facts.need(line, "quantity"):
        return None
    unit = line.get("stock_unit" if line.get("factor") else "unit")
    return Amount(line.get(item), line.get("quantity") * (line.get("factor") or 1), unit, line)


def _read_order(ordered: Amount, facts: Facts) -> None:
    line = ordered.line
    quantity = ordered.quantity * (line.get("quantity") - line.get("delivered", 0)) / line.get("quantity")
    if not (_is_submitted(line, facts) and facts.is_in(line, "status", _OPEN, _CLOSED)):
        facts.leave_out(line, quantity, "orders that are not submitted, or are on hold or closed")
    elif line.get("drop_shipped"):
        facts.leave_out(line, quantity, "the supplier delivers to the customer")
    elif line.get("undelivered") or not facts.is_stocked(line, ordered.item):
        facts.leave_out(line, quantity, "nothing is delivered from stock")
    elif quantity < 0:
        facts.leave_out(line, quantity, "more was delivered than ordered")
    elif quantity and (line.get("order_due") or facts.need(line, "date")):
        date = line.get("date") or line.get("order_due")
        facts.flows.append(Flow("demand", ordered._replace(quantity=quantity), date, line.get("id")))


ERPNEXT = System(bom=(_BOM,), stock=(_STOCK,), orders=(_ORDERS,), read=_read)
