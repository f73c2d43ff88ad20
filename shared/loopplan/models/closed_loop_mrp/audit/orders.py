"""The orders and the messages, which are what leaves for the ERP, must say what the tables say."""

import numpy as np

from loopplan.figures import tidy
from loopplan.models.closed_loop_mrp.audit.books import Books, Grid, Sheet, shortfall
from loopplan.models.closed_loop_mrp.audit.lots import firm_orders, is_free
from loopplan.solving.columns import ABSENT, Columns, objects

_RECOVERY = {"remanufactured": ("repair", "remanufacture"), "disassembled": ("disassemble",), "disposed": ("dispose",)}


def check_orders(books: Books) -> None:
    orders = Columns.of(books.audit.plan.orders)
    actions = orders["action"].astype(object)
    for name, kinds in _RECOVERY.items():
        own = orders.take(np.isin(actions, kinds))
        books.products.equal(
            "orders of recovery", _added(books.products, own, product=own["item"]), books.of_products[name]
        )
    _check_supply(books, orders.take((actions == "make") | (actions == "buy")))


def _added(sheet: Sheet, orders: Columns, amounts: Grid | None = None, **keys: Grid) -> Grid:
    grid = sheet.zeros()
    cells = sheet.cells(Columns(keys | {"period": orders["release_period"]}))
    np.add.at(grid, cells, orders.figures("quantity") if amounts is None else amounts)
    return grid


def _check_supply(books: Books, orders: Columns) -> None:
    """An order names its route unless there is only one. A material may share its id with a product, and has none."""
    data, items, sheet = books.data, orders["item"].tolist(), books.by_route
    named = orders.columns.get("route", objects([ABSENT] * len(orders))).tolist()
    is_material = np.array(
        [route is ABSENT and item in data.material for item, route in zip(items, named, strict=True)], bool
    )
    materials, lots = orders.take(is_material), orders.take(~is_material)
    books.materials.equal(
        "orders of material", _added(books.materials, materials, material=materials["item"]), books.ledger["ordered"]
    )
    routes = objects(
        next(iter(data.routes_of.get(item, [None]))) if route is ABSENT else route
        for item, route in zip(items, named, strict=True)
    )
    keys, quantity = {"product": lots["item"], "route": routes[~is_material]}, lots.figures("quantity")
    sheet.equal("orders add up to the lots", _added(sheet, lots, **keys), books.production["quantity"])
    sheet.equal("an order for each lot", _added(sheet, lots, np.ones(len(lots)), **keys), books.production["lots"])
    firm = np.minimum(firm_orders(books), books.production["quantity"])
    sheet.equal("firm part", _added(sheet, lots, lots.figures("firm"), **keys), firm)
    if (unplaced := firm_orders(books, placed_too=False)).any():
        in_erp = lots.figures("firm") - lots.figures("unplaced")
        sheet.equal("placed part", _added(sheet, lots, in_erp, **keys), np.minimum(firm, firm_orders(books) - unplaced))
    rows, periods = sheet.cells(Columns(keys | {"period": lots["release_period"]}))
    lead_time, least, most, step = np.array([(r.lead_time, r.min_lot, r.max_lot, r.sizing.step) for r in books.routes])[
        rows
    ].T
    misfit = np.abs(quantity - np.clip(quantity, least, most)) / np.maximum(1, quantity / 10)
    steps = quantity / np.where(step > 0, step, np.inf)
    misfit = (misfit + np.abs(steps - np.round(steps))) * is_free(books)[rows, periods]
    sheet.equal("each order keeps the lot rules", _added(sheet, lots, misfit, **keys), 0)
    sheet.equal(
        "an order's due period",
        _added(sheet, lots, np.abs(lots.figures("due_period") - periods - 1 - lead_time), **keys),
        0,
    )


def check_messages(books: Books) -> None:
    """Advice is about a receipt of the request, and the firm orders that fall short are all there."""
    receipts = {(row.order, row.product, row.period, tidy(row.quantity)) for row in books.data.receipts}
    short = books.products.zeros()
    for row in books.audit.plan.tables["messages"]:
        if row["message"] == "firm_short":
            short[books.products.row[row["product"]], row["period"] - 1] += row["quantity"]
        else:
            about = row["order"], row["product"], row["period"], row["quantity"]
            books.audit.holds(
                "a message is about a receipt", about in receipts, order=row["order"], product=row["product"]
            )
    missing, product = books.products.zeros(), [books.products.row[route.product] for route in books.routes]
    np.add.at(missing, product, shortfall(firm_orders(books), books.production["quantity"]))
    books.products.equal("firm orders that fall short", short, missing)
