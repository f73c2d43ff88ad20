"""The rows on which one trace depends: those of the items that it can reach, and of whatever gives or takes them."""

from collections.abc import Callable, Iterable

from loopplan.core.desk import Lookup, Tables, Traced
from loopplan.solving.plan import Row

Ids = set[str]

# A part that every assembly takes reaches most of a plan, so of its long tables only what a trace reads is held.
_STARTS = ("period", "due_period", "quantity")
_RECORD = ("product", "period", "arriving", "recovered", "demand", "delivered", "backlog")
_STATUS = ("product", "order", "period", "quantity")


def for_trace(lookup: Lookup, traced: Traced) -> tuple[Tables, Tables]:
    items = _reach(lookup, traced)
    lines = lookup.rows("data.bill_of_materials", component=items)
    uses = lookup.rows("data.material_use", material=items)
    by_products = lookup.rows("data.by_products", by_product=items)
    makers = items | _ids([*lines, *uses, *by_products], "product")
    options = _options_for(lookup, items)
    used = [part for part in lookup.rows("data.recovery_parts", component=items) if part.get("uses")]
    data = {
        # A product with a recipe is made. So each maker keeps a line of it, whatever the trace needs.
        "bill_of_materials": lookup.rows(
            "data.bill_of_materials", component=items, product=items | _ids(by_products, "product")
        ),
        "material_use": lookup.rows("data.material_use", product=makers),
        "by_products": by_products,
        **{name: lookup.rows(f"data.{name}", product=makers) for name in ("products", "sources", "routings")},
        **{name: lookup.rows(f"data.{name}", product=items) for name in ("demand", "forecast", "receipts")},
        "firm_orders": lookup.rows("data.firm_orders", product=items),
        **{name: lookup.rows(f"data.{name}", material=items) for name in ("materials", "material_receipts")},
        "recovery_options": lookup.rows("data.recovery_options", option=options),
        # What an option gives of other items matters only as a share of the parts that it uses.
        "recovery_parts": lookup.rows("data.recovery_parts", component=items, option=_ids(used, "option")),
    }
    plan = {
        "production": lookup.rows("plan.production", ("product", "route", *_STARTS), product=makers),
        "recovery": lookup.rows("plan.recovery", ("option", *_STARTS), option=options),
        "product_stock": lookup.rows("plan.product_stock", _RECORD, product=items),
        "order_status": lookup.rows("plan.order_status", _STATUS, product=items),
        "material_ledger": lookup.rows("plan.material_ledger", material=items),
        **{name: lookup.rows(f"plan.{name}", product=items) for name in ("remanufacturing", "weighted_backlog")},
    }
    # Data need a product, also where the trace is of a material that none uses.
    return data | {"products": data["products"] or [{"product": f"not {traced.item}"[:200]}]}, plan


def _reach(lookup: Lookup, traced: Traced) -> Ids:
    if traced.order is None:
        item = {str(traced.item)}
        options = lookup.rows("data.recovery_options", product=item) if traced.action else []
        return _closure(lookup, item | _given_by(lookup, _ids(options, "option")), _above)
    if lines := lookup.rows("data.demand", order=[traced.order]):
        return _closure(lookup, _ids(lines, "product"), _below)
    rows = [row for name in ("receipts", "firm_orders") for row in lookup.rows(f"data.{name}", order=[traced.order])]
    return _closure(lookup, _ids(rows, "product"), _above)


def _closure(lookup: Lookup, first: Ids, step: Callable[[Lookup, Ids], Ids]) -> Ids:
    found, newest = set(first), first
    while newest := step(lookup, newest) - found:
        found |= newest
    return found


def _below(lookup: Lookup, items: Ids) -> Ids:
    restoring = lookup.rows("data.recovery_options", product=items, output=items)
    giving = (part for part in lookup.rows("data.recovery_parts", component=items) if part.get("gives"))
    parts = lookup.rows("data.recovery_parts", option=_ids([*restoring, *giving], "option"))
    lines = [*lookup.rows("data.bill_of_materials", product=items), *(part for part in parts if part.get("uses"))]
    return _ids(lines, "component") | _ids(lookup.rows("data.material_use", product=items), "material")


def _above(lookup: Lookup, items: Ids) -> Ids:
    lines = [*lookup.rows("data.bill_of_materials", component=items), *lookup.rows("data.material_use", material=items)]
    parts = (part for part in lookup.rows("data.recovery_parts", component=items) if part.get("uses"))
    return _ids(lines, "product") | _given_by(lookup, _ids(parts, "option"))


def _options_for(lookup: Lookup, items: Ids) -> Ids:
    """Those that may give or take any of the items."""
    options = lookup.rows("data.recovery_options", product=items, output=items)
    return _ids([*options, *lookup.rows("data.recovery_parts", component=items)], "option")


def _given_by(lookup: Lookup, options: Ids) -> Ids:
    outputs = {row.get("output") or row["product"] for row in lookup.rows("data.recovery_options", option=options)}
    parts = (part for part in lookup.rows("data.recovery_parts", option=options) if part.get("gives"))
    return outputs | _ids(parts, "component")


def _ids(rows: Iterable[Row], column: str) -> Ids:
    return {row[column] for row in rows}
