"""The stock of an Odoo warehouse, and what is still to enter or leave it."""

from collections import defaultdict
from collections.abc import Iterator

from loopplan.erp.live.records import Booking, Catalogue, Flow, Line, Position
from loopplan.erp.live.wire import Record
from loopplan.erp.odoo.api import Api

OPEN = ("state", "not in", ["done", "cancel"])


def read_position(api: Api, warehouse: Record, catalogue: Catalogue) -> Position:
    locations = api.read("stock.location", ["usage", "warehouse_id"])
    # A subcontractor's location is in no warehouse, yet holds our parts. It counts for the company's first.
    homes = (warehouse["id"], False) if warehouse["is_first"] else (warehouse["id"],)
    inside = {row["id"] for row in locations if row["usage"] == "internal" and row["warehouse_id"] in homes}
    customers = {row["id"] for row in locations if row["usage"] == "customer"}
    within = [("location_id", "in", sorted(inside))]
    stock = _by_product(api.read("stock.quant", ["product_id", "quantity"], within), "quantity")
    rules = api.read("stock.warehouse.orderpoint", ["product_id", "product_min_qty"], [*within, ("active", "=", True)])
    flows = [*_moves(api, inside, customers), *_purchases_without_moves(api, warehouse["id"], catalogue)]
    return Position(stock, _by_product(rules, "product_min_qty"), flows, list(_bookings(api)))


def _by_product(rows: list[Record], field: str) -> dict[int, float]:
    totals: dict[int, float] = defaultdict(float)
    for row in rows:
        totals[row["product_id"]] += row[field]
    return totals


def _moves(api: Api, inside: set[int], customers: set[int]) -> Iterator[Flow]:
    fields = ["product_id", "product_qty", "date", "state", "origin", "reference"]
    links = ["location_id", "location_dest_id", "location_final_id", "production_id", "raw_material_production_id"]
    for move in api.read("stock.move", fields + links, [OPEN]):
        starts_inside = move["location_id"] in inside
        # Of a delivery in several steps only the next one exists, and it names where the goods will end up.
        end = (starts_inside and move["location_final_id"]) or move["location_dest_id"]
        if starts_inside == (end in inside):
            continue
        production = move["production_id"] or move["raw_material_production_id"]
        yield Flow(
            "demand" if starts_inside else "returns" if move["location_id"] in customers else "receipts",
            move["product_id"],
            move["product_qty"],
            api.day_of(move["date"]),
            (not production and move["origin"]) or move["reference"] or None,
            ("make", production) if production else None,
            is_tentative=move["state"] == "draft" and not production,
        )


def _purchases_without_moves(api: Api, warehouse: int, catalogue: Catalogue) -> Iterator[Flow]:
    waiting = [("state", "in", ["draft", "sent", "to approve"]), ("picking_type_id.warehouse_id", "=", warehouse)]
    purchases = {row["id"]: row for row in api.read("purchase.order", ["name", "state"], waiting)}
    fields = ["order_id", "product_id", "product_qty", "product_uom_id", "date_planned"]
    for row in api.read("purchase.order.line", fields, [("order_id", "in", list(purchases))]):
        if item := catalogue.items.get(row["product_id"]):
            purchase = purchases[row["order_id"]]
            line = Line(item, row["product_qty"], catalogue.units[row["product_uom_id"]])
            yield Flow(
                "receipts",
                item.id,
                line.in_stock_unit(purchase["name"]) if item.is_stocked else line.quantity,
                api.day_of(row["date_planned"]),
                purchase["name"],
                ("buy", purchase["id"]),
                is_tentative=purchase["state"] != "to approve",
            )


def _bookings(api: Api) -> Iterator[Booking]:
    fields = ["workcenter_id", "production_id", "duration_expected", "duration", "date_start", "production_date"]
    for row in api.read("mrp.workorder", fields, [OPEN]):
        if day := api.day_of(row["date_start"] or row["production_date"]):
            hours = max(0, row["duration_expected"] - row["duration"]) / 60
            yield Booking(row["workcenter_id"], day, hours, ("make", row["production_id"]))
