"""Bringing an ERP's drafts into line with a plan."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from loopplan.erp.live.connector import Connector
from loopplan.erp.live.documents import DISCARDED, Document, Placed
from loopplan.erp.live.drafting import Dated, documents_of, entries_for
from loopplan.erp.live.naming import Names
from loopplan.erp.live.pulling import counted_position
from loopplan.erp.live.records import Catalogue
from loopplan.erp.live.wire import Refused
from loopplan.errors import ErpError
from loopplan.figures import NOTHING, tidy
from loopplan.solving.plan import Row

_SHOWN = ("action", "item", "quantity", "unit", "supplier", "release_date", "due_date")


def push(
    erp: Connector, result: Mapping[str, Any], release_periods: int, write: bool, on_step: Callable[[int, int], None]
) -> dict[str, Any]:
    """What is to `create`, `keep` and `delete`, a row for each line, and the orders that are `unplaced` or `later`.

    Nothing is remembered between pushes: each compares the plan with what the ERP holds, which heals a broken one.
    """
    orders = _orders(result)
    released = [order for order in orders if order["release_period"] <= release_periods]
    first_day = min((order["release_date"] for order in orders), default=None)
    catalogue = erp.catalogue(datetime.date.fromisoformat(first_day) if first_day else datetime.date.today())
    names, placed = Names(catalogue), list(erp.drafts.placed(catalogue))
    entries, unplaced = entries_for(released, catalogue, names)
    wanted = documents_of(_not_yet_confirmed(entries, erp, catalogue, names, placed, result))
    missing, stale = _difference(wanted, placed)
    changes: dict[str, Any] = {
        "written": write,
        "create": [],
        "keep": [
            row | {"state": "draft" if each.is_ours else "changed" if each.is_draft else "confirmed"}
            for each in placed
            if each.key not in stale
            for row in _rows(each.document, each.number, names)
        ],
        "delete": [],
        "refused": [],
        "unplaced": [{name: order.get(name) for name in (*_SHOWN, "reason")} for order in unplaced],
        "later": len(orders) - len(released),
    }
    if write and (missing or stale):
        erp.drafts.check_rights()
    # Deleting comes first, so that a push which is cut short leaves too few drafts and never too many.
    work: list[Placed | Document] = [*stale.values(), *missing]
    for done, each in enumerate(work):
        if write:
            on_step(done, len(work))
        kind, rows = _apply(erp, each, names, write)
        changes[kind] += rows
    return changes


def _orders(result: Mapping[str, Any]) -> list[Row]:
    if result.get("status") not in ("optimal", "feasible"):
        raise ErpError("The result holds no plan, so the drafts are left as they are.")
    for number, order in enumerate(result["orders"], 1):
        try:
            for name in ("release_date", "due_date"):
                datetime.date.fromisoformat(order[name])
            is_sound = order["quantity"] >= 0 and order["release_period"] >= 1 and isinstance(order["item"], str)
        except (KeyError, TypeError, ValueError):
            is_sound = False
        if not is_sound:
            raise ErpError(f"Order {number} of the result lacks its dates or quantity. Plan a request with a calendar.")
    return list(result["orders"])


def _not_yet_confirmed(
    entries: list[Dated],
    erp: Connector,
    catalogue: Catalogue,
    names: Names,
    placed: list[Placed],
    result: Mapping[str, Any],
) -> Iterator[Dated]:
    """Leave out the orders that a planner took over after this plan was made.

    A newer plan may well want the same order once more. It has then counted the first among its receipts.
    """
    taken_over = Counter(
        (entry.line.item.id, each.document.release)
        for each in placed
        if not each.is_ours
        for entry in each.document.entries
    )
    unseen: dict[str, float] = defaultdict(float)
    if any((entry.line.item.id, release) in taken_over for release, entry in entries):
        for flow in counted_position(erp.position(catalogue), catalogue, placed).flows:
            unseen[names.items[flow.item]] += flow.quantity * (flow.table == "receipts")
        for row in result.get("plan", {}).get("product_stock", ()):
            unseen[row["product"]] -= row.get("receipts", 0)
    for release, entry in entries:
        item = entry.line.item
        if taken_over[item.id, release] and unseen[names.items[item.id]] > NOTHING:
            taken_over[item.id, release] -= 1
            unseen[names.items[item.id]] -= entry.line.in_stock_unit("an order")
        else:
            yield Dated(release, entry)


def _difference(wanted: list[Document], placed: list[Placed]) -> tuple[list[Document], dict[object, Placed]]:
    """The documents that the ERP lacks, and our drafts that the plan does not ask for."""
    stale: dict[object, Placed] = {each.key: each for each in placed if each.is_ours}
    drafts: dict[str, list[Placed]] = defaultdict(list)
    for draft in stale.values():
        if draft.mark != DISCARDED:
            drafts[draft.document.mark].append(draft)
    missing = []
    for document in wanted:
        if same := drafts[document.mark]:
            del stale[same.pop(0).key]
        else:
            missing.append(document)
    return missing, stale


def _apply(erp: Connector, change: Placed | Document, names: Names, write: bool) -> tuple[str, list[Row]]:
    document, number = (change.document, change.number) if isinstance(change, Placed) else (change, None)
    try:
        if write and isinstance(change, Placed):
            erp.drafts.delete(change)
        elif write:
            number = erp.drafts.create(document)
    except Refused as refusal:
        return "refused", [row | {"reason": str(refusal)} for row in _rows(document, number, names)]
    return "delete" if isinstance(change, Placed) else "create", _rows(document, number, names)


def _rows(document: Document, number: str | None, names: Names) -> list[Row]:
    supplier = document.supplier and names.suppliers.get(document.supplier.id, document.supplier.name)
    return [
        {
            "document": number,
            "action": document.action,
            "item": names.items[entry.line.item.id],
            "quantity": tidy(entry.line.quantity),
            "unit": entry.line.unit.name,
            "supplier": supplier,
            "release_date": document.release and str(document.release),
            "due_date": entry.due and str(entry.due),
        }
        for entry in document.entries
    ]
