"""Advice on what is under way. The plan itself never moves a receipt."""

from collections.abc import Iterator

import numpy as np

from loopplan.models.closed_loop_mrp.data.rows import FirmOrder, Product, Receipt
from loopplan.models.closed_loop_mrp.data.schema import Data
from loopplan.models.closed_loop_mrp.explanation.causes import Causes
from loopplan.models.closed_loop_mrp.network.arrays import Vector
from loopplan.models.closed_loop_mrp.network.course import Course, noise
from loopplan.schema.rows import grouped
from loopplan.solving.plan import Row


def messages(data: Data, course: Course, causes: Causes) -> list[Row]:
    receipts = grouped((receipt for receipt in data.receipts if receipt.quantity), lambda receipt: receipt.product)
    short = grouped(_firm_orders_short(data, course), lambda message: message["product"])
    wanted = (course.by_item(course.network.queues.demand) + course.taken).cumsum(axis=1)
    lacking = grouped(np.unique(causes.lacking[causes.lacking >= 0]).tolist(), lambda cell: cell // data.periods)
    rows: list[Row] = []
    for item, product in enumerate(data.products):
        if product.product in receipts or product.product in short:
            periods = [cell % data.periods + 1 for cell in lacking[item]]
            advice = _on_receipts(product, receipts[product.product], wanted[item], periods)
            rows += sorted([*advice, *short[product.product]], key=lambda message: message["period"])
    return rows


def _on_receipts(product: Product, receipts: list[Receipt], wanted: Vector, lacking_in: list[int]) -> Iterator[Row]:
    """A receipt is needed once the stock and the receipts before it no longer cover all that was wanted so far.

    Planned lots are ignored, so expediting may replace one. A parent that the plan has put off for want of this product
    does not show in what is wanted, so the first receipt after each period in which it is lacking is needed then.
    """
    wanted = wanted + product.opening_backlog + product.safety_stock
    covered, previous = product.opening_stock, 0
    for receipt in sorted(receipts, key=lambda receipt: receipt.period):
        uncovered = np.flatnonzero(wanted > covered + noise(wanted))[:1] + 1
        needed = min([*uncovered.tolist(), *(t for t in lacking_in if previous <= t < receipt.period)], default=None)
        if needed != receipt.period:
            advice = "cancel" if needed is None else "expedite" if needed < receipt.period else "defer"
            yield _message(advice, receipt, receipt.quantity, needed)
        covered, previous = covered + receipt.quantity, receipt.period


def _firm_orders_short(data: Data, course: Course) -> Iterator[Row]:
    """Firm orders that share a route and a period are filled in the order of their rows."""
    network, processes = course.network, course.network.processes
    left = {
        (network.items.id[processes.item[process]], processes.route[process], period + 1): course.starts[
            process, period
        ]
        for process, period in np.argwhere(course.unfirm).tolist()
    }
    for firm in data.firm_orders:
        if (key := (firm.product, firm.route, firm.period)) in left:
            missing, left[key] = firm.quantity - left[key], max(0, left[key] - firm.quantity)
            if missing > 0:
                yield _message("firm_short", firm, float(missing), None)


def _message(message: str, about: Receipt | FirmOrder, quantity: float, needed: int | None) -> Row:
    what = {"order": about.order, "product": about.product, "period": about.period}
    return {"message": message, **what, "quantity": quantity, "needed_period": needed}
