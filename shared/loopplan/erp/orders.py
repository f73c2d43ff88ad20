"""Planned orders in the columns that an ERP imports. What only the ERP knows, such as the company, is left empty."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from loopplan.erp.ids import database_id_in
from loopplan.erp.live.documents import MARK
from loopplan.figures import NOTHING, tidy
from loopplan.files.formats.delimited import csv_text
from loopplan.files.writing.results import planned_orders
from loopplan.schema.rows import grouped
from loopplan.solving.plan import Row
from loopplan.wording import listed

# What a spreadsheet could run. An ERP looks for a name such as `-20 sensor` just as it is written.
_FORMULA = re.compile(r"^[=\t\r]|[|!]|\w\(")


class NoSuchImport(ValueError):
    """The ERP has no document for this action."""


@dataclass(frozen=True)
class _From:
    """A column that is filled from the planned order."""

    column: str


@dataclass(frozen=True)
class _Document:
    """With `lines`, one document holds the orders of a supplier, and its `head` is in its first row only."""

    head: Mapping[str, Any]
    lines: Mapping[str, Any] = field(default_factory=dict)


_ITEM, _QUANTITY, _UNIT, _RELEASE, _DUE = map(_From, ("item", "quantity", "unit", "release_date", "due_date"))
DOCUMENTS = {
    "odoo": {
        "make": _Document(
            {
                "product_id": _ITEM,
                "product_qty": _QUANTITY,
                "date_start": _RELEASE,
                "date_finished": _DUE,
                "origin": MARK,
                "product_uom_id": _UNIT,
                # Odoo works out `date_finished` for itself, and keeps this.
                "date_deadline": _DUE,
            }
        ),
        "buy": _Document(
            {"partner_id": _From("supplier"), "date_order": _RELEASE, "origin": MARK},
            {
                "order_line/product_id": _ITEM,
                "order_line/product_qty": _QUANTITY,
                "order_line/date_planned": _DUE,
                "order_line/product_uom_id": _UNIT,
            },
        ),
        "disassemble": _Document({"product_id": _ITEM, "product_qty": _QUANTITY, "product_uom_id": _UNIT}),
    },
    "erpnext": {
        "make": _Document(
            {
                "production_item": _ITEM,
                "qty": _QUANTITY,
                "planned_start_date": _RELEASE,
                "expected_delivery_date": _DUE,
                # Subassemblies have orders of their own, and by default their materials would be drawn twice.
                "use_multi_level_bom": 0,
                **dict.fromkeys(("bom_no", "company", "fg_warehouse", "wip_warehouse", "naming_series")),
            }
        ),
        "buy": _Document(
            {"material_request_type": "Purchase", "transaction_date": _RELEASE, "company": None, "naming_series": None},
            {
                "items.item_code": _ITEM,
                "items.qty": _QUANTITY,
                "items.schedule_date": _DUE,
                "items.conversion_factor": 1,
                "items.uom": _UNIT,
                "items.stock_uom": _UNIT,
                "items.warehouse": None,
            },
        ),
    },
}


def orders_table(
    result: Mapping[str, Any], action: str | None = None, system: str | None = None, *, columns: Sequence[str] = ()
) -> tuple[list[str], list[Row]]:
    """Columns and rows of a result's planned orders: all or those of one action, in our columns or a system's.

    For a part of a result's orders, `columns` are those of them all.
    """
    columns, orders = planned_orders(result, columns)
    orders = [order for order in orders if action in (None, order["action"])]
    if system is None:
        return columns, orders
    if action not in DOCUMENTS[system]:
        raise NoSuchImport(f"For {system}, choose one action: {listed(DOCUMENTS[system], 'or')}.")
    document = DOCUMENTS[system][action]
    orders = [order | {"quantity": _new_to_the_erp(order)} for order in orders]
    orders = [order for order in orders if order["quantity"] > NOTHING]
    if system == "odoo":
        document, orders = _for_odoo(document, orders)
    # A plan without a calendar has no dates to give. Its periods go along, so that the timing is not lost.
    is_undated = any(order["due_period"] and not order["due_date"] for order in orders)
    lines = {**document.lines, **{name: _From(name) for name in ("release_period", "due_period") if is_undated}}
    groups = grouped(orders, _purchase).values() if document.lines else [[order] for order in orders]
    rows = [
        (dict.fromkeys(document.head) if index else _filled(document.head, order)) | _filled(lines, order)
        for group in groups
        for index, order in enumerate(group)
    ]
    return [*document.head, *lines], rows


def orders_csv(
    result: Mapping[str, Any], action: str | None = None, system: str | None = None, *, columns: Sequence[str] = ()
) -> str:
    return csv_text(
        *orders_table(result, action, system, columns=columns), is_formula=_FORMULA.search if system else None
    )


def _new_to_the_erp(order: Row) -> float:
    return tidy(order["quantity"] - (order.get("firm") or 0) + (order.get("unplaced") or 0))


def _for_odoo(document: _Document, orders: list[Row]) -> tuple[_Document, list[Row]]:
    """Odoo takes either ids or names in one file, and an empty cell under a unit would clear its own choice."""
    by_id = bool(orders) and all(database_id_in(order["item"]) for order in orders)
    has_units = any(order.get("unit") for order in orders)

    def fitted(columns: Mapping[str, Any]) -> dict[str, Any]:
        kept = {name: source for name, source in columns.items() if has_units or source is not _UNIT}
        return {f"{name}/.id" if by_id and source is _ITEM else name: source for name, source in kept.items()}

    orders = [order | {"item": database_id_in(order["item"])} for order in orders] if by_id else orders
    return _Document(fitted(document.head), fitted(document.lines)), orders


def _purchase(order: Row) -> tuple[Any, ...]:
    """Orders go in one document if they are placed together. Without a supplier, only the item tells who sells."""
    return order.get("supplier") or (order["item"],), order["release_period"]


def _filled(columns: Mapping[str, Any], order: Row) -> Row:
    return {name: order.get(source.column) if isinstance(source, _From) else source for name, source in columns.items()}
