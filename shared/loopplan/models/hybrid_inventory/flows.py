"""What a plan does, and what that earns. The quantities are numbers, columns of settings or linear expressions."""

import functools
from typing import Any, NamedTuple

from loopplan.models.hybrid_inventory.schema import Data, Period
from loopplan.solving.ledger import Ledger


class Flows(NamedTuple):
    """One period's movements and closing stocks, or their sums over the horizon."""

    ordered: Any
    manufactured: Any
    remanufactured: Any
    accepted: Any
    disposed: Any
    sold: Any
    lost: Any
    component_stock: Any
    returns_stock: Any
    finished_stock: Any


class TopUp(NamedTuple):
    """What is bought before period 1."""

    components: Any
    finished: Any


def under_way(timeline: list[Period]) -> tuple[Any, Any]:
    """The components on order and the product in process before period 1."""
    return sum(period.component_receipts for period in timeline), sum(period.finished_receipts for period in timeline)


def book_profit(data: Data, top_up: TopUp, totals: Flows, timeline: list[Period] | None = None) -> Ledger:
    """`timeline` is by default the data's own."""
    ledger = Ledger()
    book = functools.partial(ledger.book, "profit")
    book("revenue", data.price, totals.sold)
    book("lost_sales", data.lost_sale_cost, -totals.lost)
    book("components", data.component_cost, -(totals.ordered + top_up.components + top_up.finished))
    book("manufacturing", data.manufacturing_cost, -(totals.manufactured + top_up.finished))
    book("remanufacturing", data.remanufacturing_cost, -totals.remanufactured)
    book("preparation", data.preparation_cost, -totals.accepted)
    book("disposal", data.disposal_cost, -totals.disposed)
    # Holding is charged on the mean of the stock after a period's arrivals and the stock at its close.
    book("component_holding", data.component_holding_cost, -(totals.component_stock + totals.manufactured / 2))
    book("returns_holding", data.returns_holding_cost, -(totals.returns_stock + totals.remanufactured / 2))
    book("finished_holding", data.finished_holding_cost, -(totals.finished_stock + totals.sold / 2))
    if data.credit_closing_stock:
        # All that came in and did not leave is in stock or on its way there.
        on_order, in_process = under_way(timeline or data.timeline)
        components = data.opening_components + on_order + top_up.components + totals.ordered
        finished = data.opening_finished + in_process + top_up.finished
        finished = finished + totals.manufactured + totals.remanufactured - totals.sold
        book("closing_stock", data.component_cost, components - totals.manufactured + finished)
        book("closing_stock", data.manufacturing_cost, finished)
    return ledger
