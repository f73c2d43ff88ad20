"""The rules of customers: backlog, its allowance, its causes and the status of each order."""

from collections import defaultdict
from typing import Any

import numpy as np

from loopplan.core.audit import TOLERANCE
from loopplan.models.closed_loop_mrp.audit.books import Books, Grid, Sheet, before, column, shortfall
from loopplan.models.closed_loop_mrp.data.rows import Demand, or_zero
from loopplan.solving.plan import Row


def check_customers(books: Books) -> None:
    data, products, record = books.data, books.products, books.record
    ordered = products.zeros()
    for line in data.demand:
        ordered[products.row[line.product], line.period - 1] += line.quantity
    expected = products.zeros()
    for forecast in data.forecast:
        expected[products.row[forecast.product], forecast.period - 1] += forecast.quantity
    products.equal("demand", record["demand"], np.maximum(ordered, expected))
    owed = before(record["backlog"], column(row.opening_backlog for row in data.products)) + record["demand"]
    products.equal("backlog balance", record["delivered"] + record["backlog"], owed)
    _check_shortages(books)
    queues = books.sheet(("product", "weight"), sorted(data.demand_by_weight, key=lambda key: -key[1]))
    backlog = _backlog_by_weight(books, queues)
    _check_allowances(books, queues, backlog)
    _check_order_status(books, queues, backlog)


def _check_shortages(books: Books) -> None:
    data, shortages = books.data, books.products.read("shortages", texts=("cause", "limited_by"))
    books.products.equal("shortage", shortages["quantity"], books.record["backlog"])
    ids: dict[str, Any] = {
        "lead_time": data.product,
        "capacity": data.resource,
        "material": data.material,
        "cost": {None: None},
    }
    is_short = shortages["quantity"] > TOLERANCE
    for cause, limited_by in set(zip(shortages["cause"][is_short], shortages["limited_by"][is_short], strict=True)):
        books.audit.holds(
            "a shortage has a cause", limited_by in ids.get(cause, ()), cause=cause, limited_by=limited_by
        )


def _backlog_by_weight(books: Books, queues: Sheet) -> Grid:
    """The lines of weight 1 owe what the others do not."""
    data, backlog = books.data, queues.read("weighted_backlog")["quantity"]
    product = np.array([books.products.row[name] for name, _ in queues.subjects], int)
    weight, of_products = column(weight for _, weight in queues.subjects), books.products.zeros()
    np.add.at(of_products, product, backlog)
    backlog = np.where(weight == 1, np.maximum(0, books.record["backlog"] - of_products)[product], backlog)
    np.add.at(of_products, product, backlog * (weight == 1))
    books.products.equal("backlog by weight", of_products, books.record["backlog"])
    opening = column(data.product[name].opening_backlog for name, _ in queues.subjects) * (weight == 1)
    demand = queues.given(data.demand_by_weight)
    queues.at_most("only what was asked for is owed", backlog, before(backlog, opening) + demand)
    queues.book(
        "cost", "backlog", (or_zero(data.product[name].backlog_cost) for name, _ in queues.subjects), weight * backlog
    )
    books.audit.ledger.book("lateness", "backlog", 1, (weight * backlog).sum())
    late = np.minimum(backlog, demand).sum()
    books.audit.equal(
        "service level",
        (1 - (books.audit.plan.indicators["service_level"] or 0)) * demand.sum() + demand.sum(),
        late + demand.sum(),
    )
    return backlog


def _check_allowances(books: Books, queues: Sheet, backlog: Grid) -> None:
    """The allowance covers the heaviest lines first, which the sheet has at its top."""
    data = books.data
    allowed = books.products.zeros() + column(row.most_backlog for row in data.products)
    allowed[:, -1] = allowed[:, -1] if data.allow_final_backlog else 0
    if not data.best_effort:
        books.products.at_most("backlog limit", books.record["backlog"], allowed)
    overdue = 0.0
    for row in np.flatnonzero(backlog.any(axis=1)).tolist():
        product, weight = queues.subjects[row]
        left = allowed[books.products.row[product]]
        overdue += weight * shortfall(backlog[row], left).sum()
        left[:] = np.maximum(0, left - backlog[row])
    books.bent("overdue", overdue)


def _check_order_status(books: Books, queues: Sheet, backlog: Grid) -> None:
    """Lines of one weight are served in turn, so a line is owed as far as the backlog exceeds all that is behind it."""
    data, audit, rows = books.data, books.audit, list(books.audit.plan.tables["order_status"])
    lines = (
        sorted(data.demand, key=lambda line: (books.products.row[line.product], line.period))
        if any(line.order for line in data.demand)
        else []
    )
    demand, earlier, statuses = (
        queues.given(data.demand_by_weight),
        defaultdict[tuple[int, int], float](float),
        iter(rows),
    )
    audit.equal(
        "each order line has a status", len(rows), sum(bool(line.order and round(line.quantity, 7)) for line in lines)
    )
    for line in lines:
        queue, period = queues.row[line.product, line.weight], line.period - 1
        earlier[queue, period] += line.quantity
        if line.order and round(line.quantity, 7) and (status := next(statuses, None)):
            owed = backlog[queue, period:]
            if owed[0]:
                owed = np.clip(owed - (demand[queue, period:].cumsum() - earlier[queue, period]), 0, line.quantity)
            _check_status(books, line, status, owed)


def _check_status(books: Books, line: Demand, status: Row, owed: Grid) -> None:
    """`owed` is what remains of the line at the end of its own period and of each later one."""
    audit, keys = books.audit, {"order": line.order, "product": line.product}
    audit.holds(
        "order status",
        (status["order"], status["product"], status["period"]) == (line.order, line.product, line.period),
        **keys,
    )
    audit.equal("order quantity", status["quantity"], line.quantity, **keys)
    audit.equal("on time", status["on_time"] + owed[0], line.quantity, **keys)
    waited = len(owed) if status["complete_period"] is None else status["complete_period"] - line.period
    is_due = 0 <= waited <= len(owed) and (waited == 0 or owed[waited - 1] > 0)
    is_served = waited >= len(owed) or owed[waited] <= TOLERANCE * max(10, line.quantity)
    audit.holds("complete period", bool(is_due and is_served), **keys)
    audit.holds("a late order has a cause", (status["cause"] is None) == (waited == 0), **keys)
