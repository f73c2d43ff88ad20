"""The rules of stock: each row of a product's record adds up, and safety stocks are kept."""

from collections.abc import Sequence

import numpy as np

from loopplan.models.closed_loop_mrp.audit.books import Books, Grid, Sheet, before, column, shortfall
from loopplan.models.closed_loop_mrp.data.rows import Item, or_zero


def check_stocks(books: Books) -> None:
    data, products, record = books.data, books.products, books.record
    products.equal("receipts", record["receipts"], products.given(data.receipts_of))
    for name in ("started", "arriving", "recovered", "dependent"):
        products.equal(name, record[name], books.of_products[name])
    opening = before(record["stock"], column(row.opening_stock for row in data.products))
    inflow = opening + record["receipts"] + record["arriving"] + record["recovered"]
    products.equal("stock balance", record["delivered"] + record["dependent"] + record["stock"], inflow)
    products.book("cost", "holding", (row.holding_cost for row in data.products), record["stock"])
    shortest = (min(route.lead_time for route in data.routes_of[product].values()) for product in data.product)
    missing = _check_floors(books, products, data.products, record["stock"], data.frozen_periods + column(shortest))
    lead_times = column(row.lead_time for row in data.materials)
    missing += _check_floors(books, books.materials, data.materials, books.ledger["stock"], lead_times)
    books.bent("safety_shortfall", missing)


def _check_floors(books: Books, sheet: Sheet, rows: Sequence[Item], stock: Grid, out_of_reach: Grid) -> float:
    """A floor holds after the periods that no new lot can reach. Returns what is missing from the firm ones."""
    floor = column(row.safety_stock for row in rows) * (np.array(books.data.horizon) > out_of_reach)
    firm = floor * column(row.below_safety_cost is None for row in rows)
    if not books.data.best_effort:
        sheet.at_least("safety stock", stock, firm)
    sheet.book("cost", "below_safety", (or_zero(row.below_safety_cost) for row in rows), np.maximum(0, floor - stock))
    return float(shortfall(firm, stock).sum())
