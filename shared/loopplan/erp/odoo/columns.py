"""The columns of Odoo's exports, headed by field paths or by English labels."""

from loopplan.erp.exports.lines import DATE, FLAG, NUMBER, TEXT, Column, of_record, own
from loopplan.schema.fields import Field

_UNIT = ("product_uom_id", "product_uom", "Unit of Measure", "Product Unit of Measure", "Unit", "UoM")


def _under(parents: tuple[str, ...], field: Field, *headings: str, required: bool = False) -> Column:
    paths = (f"{parent}/{heading}" for heading in headings for parent in parents)
    # The field path and the label come first, as the spellings that a message suggests.
    usual = f"{parents[0]}/{headings[0]}", f"{parents[1]}/{headings[1]}"
    return own(field, *dict.fromkeys((*usual, *paths)), required=required)


def _of_product(product: Column) -> dict[str, Column]:
    """What may be exported of the product that a column names."""
    return {
        "database_id": _under(product.headings, TEXT, ".id", "ID"),
        "stock_unit": _under(product.headings, TEXT, "uom_id", "Unit", "Unit of Measure"),
        "cost": _under(product.headings, NUMBER, "standard_price", "Cost"),
        "tracked": _under(product.headings, FLAG, "is_storable", "Track Inventory"),
    }


_PRODUCT = own(TEXT, "product_id", "Product", required=True)
_BOM_LINES = ("bom_line_ids", "BoM Lines", "Components")
_COMPONENT = _under(_BOM_LINES, TEXT, "product_id", "Component", "Product", required=True)
BOM = {
    "id": of_record(TEXT, "id", ".id", "External ID"),
    "reference": of_record(TEXT, "code", "Reference"),
    "item": of_record(TEXT, "product_tmpl_id", "Product", required=True),
    "variant": of_record(TEXT, "product_id", "Product Variant"),
    "variant_id": of_record(TEXT, "product_id/.id", "Product Variant/ID"),
    "item_cost": of_record(NUMBER, "product_tmpl_id/standard_price", "Product/Cost"),
    "batch": of_record(NUMBER, "product_qty", "Quantity"),
    "batch_unit": of_record(TEXT, *_UNIT),
    "type": of_record(TEXT, "type", "BoM Type"),
    "days": of_record(NUMBER, "produce_delay", "Manufacturing Lead Time", "Manuf. Lead Time"),
    "sequence": of_record(NUMBER, "sequence"),
    "active": of_record(FLAG, "active"),
    "component": _COMPONENT,
    "quantity": _under(_BOM_LINES, NUMBER, "product_qty", "Quantity", required=True),
    "unit": _under(_BOM_LINES, TEXT, "product_uom_id", "Product Unit of Measure", *_UNIT),
    "only_for": _under(_BOM_LINES, TEXT, "bom_product_template_attribute_value_ids", "Apply on Variants"),
    **_of_product(_COMPONENT),
}
_ON_HAND = ("quantity", "Quantity", "On Hand Quantity", "inventory_quantity_auto_apply", "Inventoried Quantity")
STOCK = {
    "item": _PRODUCT,
    "quantity": own(NUMBER, *_ON_HAND, required=True),
    "unit": own(TEXT, *_UNIT),
    "value": own(NUMBER, "value"),
    "location": own(TEXT, "location_id", "Location"),
    "usage": own(TEXT, "location_id/usage", "Location/Location Type"),
    **_of_product(_PRODUCT),
}
_ORDER_LINES = ("order_line", "Order Lines")
_SOLD = _under(_ORDER_LINES, TEXT, "product_id", "Product", required=True)
ORDERS = {
    "id": of_record(TEXT, "name", "Order Reference", "id", ".id"),
    "customer": of_record(TEXT, "partner_id", "Customer"),
    "state": of_record(TEXT, "state", "Status"),
    "delivery": of_record(TEXT, "delivery_status", "Delivery Status"),
    "date": of_record(DATE, "commitment_date", "Delivery Date", "Commitment Date"),
    "expected_on": of_record(DATE, "expected_date", "Expected Date"),
    "ordered_on": of_record(DATE, "date_order", "Order Date"),
    "item": _SOLD,
    "quantity": _under(_ORDER_LINES, NUMBER, "product_uom_qty", "Quantity", required=True),
    "delivered": _under(_ORDER_LINES, NUMBER, "qty_delivered", "Delivery Quantity", "Delivered Quantity", "Delivered"),
    "unit": _under(_ORDER_LINES, TEXT, "product_uom_id", "Unit of Measure", *_UNIT),
    **_of_product(_SOLD),
}


def _of_order(field: Field, *headings: str) -> Column:
    return own(field, *_under(("order_id", "Order Reference", "Order"), field, *headings).headings, *headings)


# The lines exported on their own, each with its order's fields.
ORDER_LINES = {
    "id": own(TEXT, "order_id", "Order Reference"),
    "state": _of_order(TEXT, "state", "Status", "Order Status"),
    **{
        name: _of_order(ORDERS[name].field, *ORDERS[name].headings)
        for name in ("delivery", "date", "expected_on", "ordered_on")
    },
    "item": _PRODUCT,
    "quantity": own(NUMBER, "product_uom_qty", "Quantity", required=True),
    "delivered": own(NUMBER, "qty_delivered", "Delivery Quantity", "Delivered Quantity", "Delivered"),
    "unit": own(TEXT, *_UNIT),
    **_of_product(_PRODUCT),
}
MOVES = {
    "id": own(TEXT, "origin", "Source Document"),
    "reference": own(TEXT, "reference"),
    "state": own(TEXT, "state", "Status", required=True),
    "date": own(DATE, "date", "Date Scheduled", required=True),
    "item": _PRODUCT,
    "quantity": own(NUMBER, "product_uom_qty", "Demand", required=True),
    "unit": own(TEXT, *_UNIT),
    "source": own(TEXT, "location_usage", "Source Location Type", required=True),
    "destination": own(TEXT, "location_dest_usage", "Destination Location Type", required=True),
    "end": own(TEXT, "location_final_id/usage", "Final Location/Location Type"),
    **_of_product(_PRODUCT),
}
