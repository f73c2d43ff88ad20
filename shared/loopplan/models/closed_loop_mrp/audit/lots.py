"""The rules of lots, and what they take and give."""

from typing import Any

import numpy as np

from loopplan.figures import NOTHING
from loopplan.models.closed_loop_mrp.audit.books import Books, Grid, column, later, shortfall
from loopplan.models.closed_loop_mrp.data.ceilings import production_ceilings
from loopplan.models.closed_loop_mrp.data.routes import Route


def check_lots(books: Books) -> None:
    data, sheet, routes = books.data, books.by_route, books.routes
    quantity, lots = books.production["quantity"], books.production["lots"]
    due = np.array(data.horizon) + column(route.lead_time for route in routes)
    sheet.equal("lead time", books.production["due_period"], due * (quantity > 0))
    sheet.holds("a start has lots", (lots > 0) == (quantity > NOTHING))
    sheet.whole("a start has lots", lots)
    _check_firm_orders(books, due)
    _check_sizes(books, quantity * is_free(books), lots * is_free(books))
    books.audit.equal("lots", books.audit.plan.indicators["lots"] or 0, lots.sum())
    for row in np.flatnonzero(quantity.any(axis=1)).tolist():
        _enter(books, routes[row], quantity[row], lots[row])
    ceilings, started = production_ceilings(data), books.of_products["started"].sum(axis=1, keepdims=True)
    books.products.at_most("production limit", started, column(ceilings[product] for product in data.product))
    sheet.book("cost", "production", (route.unit_cost for route in routes), quantity)
    sheet.book("cost", "setup", (route.setup_cost for route in routes), lots)
    sheet.book("co2", "production", (route.co2 for route in routes), quantity)


def is_free(books: Books) -> Any:
    """Where lots may start that are not firm orders."""
    is_in_time = np.array(books.data.horizon) + column(r.lead_time for r in books.routes) <= books.data.periods
    return is_in_time & ~_is_frozen(books)


def _is_frozen(books: Books) -> Any:
    is_frozen = np.tile(np.array(books.data.horizon) <= books.data.frozen_periods, (len(books.routes), 1))
    for row in books.data.firm_orders:
        is_frozen[books.by_route.row[row.product, row.route], row.period - 1] |= row.exact
    return is_frozen


def firm_orders(books: Books, *, placed_too: bool = True) -> Grid:
    firm = books.by_route.zeros()
    for row in books.data.firm_orders:
        if placed_too or not row.placed:
            firm[books.by_route.row[row.product, row.route], row.period - 1] += row.quantity
    return firm


def _check_firm_orders(books: Books, due: Grid) -> None:
    sheet, quantity, firm = books.by_route, books.production["quantity"], firm_orders(books)
    if not books.data.best_effort:
        sheet.at_least("firm order", quantity, firm)
    books.bent("firm_shortfall", shortfall(firm, quantity).sum())
    sheet.at_most("frozen periods hold only firm orders", quantity * _is_frozen(books), firm)
    sheet.at_most("only firm orders finish after the horizon", quantity * (due > books.data.periods), firm)
    sheet.at_most("such an order is one lot", books.production["lots"] * ~is_free(books), 1)


def _check_sizes(books: Books, quantity: Grid, lots: Grid) -> None:
    """Of the sum of a period's lots. Each lot is checked among the orders."""
    sheet, routes = books.by_route, books.routes
    multiple, largest = column(route.lot_multiple for route in routes), column(route.sizing.most for route in routes)
    sheet.at_least("minimum size", quantity, lots * column(route.min_lot for route in routes))
    sheet.at_most("maximum size", quantity, np.maximum(1, lots) * column(route.max_lot for route in routes))
    sheet.holds("the fewest lots", (lots <= 1) | (quantity > np.maximum(1, lots - 1) * largest))
    sheet.whole("whole multiple", quantity / np.where(multiple > 0, multiple, np.inf))
    if books.data.whole_units:
        sheet.whole("whole units", quantity)


def _enter(books: Books, route: Route, quantity: Grid, lots: Grid) -> None:
    books.enter("started", route.product, quantity)
    books.enter("arriving", route.product, route.yield_ * later(quantity, route.lead_time))
    for line in route.lines:
        applies = np.array([line.applies_in(period) for period in books.data.horizon]) if line.is_dated else 1
        books.enter("dependent", line.component, line.quantity * applies * quantity)
    for each in route.by_products:
        books.enter("recovered", each.by_product, each.quantity * later(quantity, route.lead_time))
    for routing in route.routings:
        periods = max(1, route.lead_time) if routing.spread else 1
        for delay in range(min(periods, books.data.periods)):
            books.take_time("run_time", routing.resource, routing.unit_time / periods * later(quantity, delay))
        books.take_time("setup_time", routing.resource, routing.setup_time * lots)
    for use in route.materials:
        for name, rate in (("used", use.quantity), ("wasted", use.waste), ("scrap", use.scrap)):
            books.of_materials[name][books.materials.row[use.material]] += rate * quantity
