"""From an ERP's exports to a `closed_loop_mrp` request."""

import datetime
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from loopplan.erp.costs import default_costs
from loopplan.erp.erpnext import ERPNEXT
from loopplan.erp.exports import Export, File, read_exports
from loopplan.erp.facts import Facts
from loopplan.erp.odoo import ODOO
from loopplan.erp.structure import Structure, structure_of
from loopplan.errors import Fault, InvalidRequest
from loopplan.figures import tidied
from loopplan.files.reading.cells import CellReader
from loopplan.request import read_request
from loopplan.schema.calendar import Calendar
from loopplan.schema.limits import DEFAULT_LIMITS, Limits
from loopplan.solving.plan import Row

SYSTEMS = {"odoo": ODOO, "erpnext": ERPNEXT}

_DAYS = {"day": 1, "week": 7, "month": 30}
# A mistyped year must not stretch the horizon.
_FURTHEST = datetime.timedelta(days=730)
_MOST_FAULTS = 1000


@dataclass(frozen=True, kw_only=True)
class Options:
    start: datetime.date
    period: str = "week"
    periods: int | None = None
    # Lead times, for bought items and for BOMs that state none.
    buy_days: float = 0
    make_days: float = 0
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None


def import_exports(
    system: str, bom: File, stock: File, orders: File, options: Options, limits: Limits = DEFAULT_LIMITS
) -> tuple[dict[str, Any], list[str]]:
    """A valid request, and warnings that say all that was assumed or left out."""
    erp, cells = SYSTEMS[system], CellReader("--decimal", "--date-order")
    cells.decimals.chosen, cells.dates.chosen = options.decimal, options.date_order
    files = [(bom, erp.bom), (stock, erp.stock), (orders, erp.orders)]
    exports, warnings = read_exports(files, cells, options.encoding, limits)
    lines = [list(export.lines()) for export in exports]
    _stop_at([fault for export in exports for fault in export.faults])
    facts = erp.read(*lines)
    structure = structure_of(facts)
    _stop_at(facts.faults)
    if not structure.parts_of:
        raise InvalidRequest([Fault((), "The exports hold no BOM and no open order, so there is nothing to plan.")])
    request = _request(system, structure, facts, options)
    warnings += [warning for export in exports for warning in export.warnings]
    warnings += [*cells.decimals.assumptions.values(), *facts.left_out(), *facts.warnings, *_gaps(exports, options)]
    return request, warnings + read_request(request, limits).warnings


def _stop_at(faults: list[Fault]) -> None:
    if faults:
        raise InvalidRequest(list({str(fault): fault for fault in faults}.values())[:_MOST_FAULTS])


def _request(system: str, structure: Structure, facts: Facts, options: Options) -> dict[str, Any]:
    parts_of = structure.parts_of
    days = {
        item: (facts.boms[item].days or options.make_days) if parts else options.buy_days
        for item, parts in parts_of.items()
    }
    lead_times = {item: max(0, math.ceil(each / _DAYS[options.period])) for item, each in days.items()}
    costs = default_costs(parts_of, lead_times)
    sold = {item for item, _, _ in structure.demand}
    # Bought items are products too, not materials: any of them may be sold as a spare, and only products can be.
    products: list[Row] = [
        {
            "product": item,
            "lead_time": lead_times[item],
            "opening_stock": structure.stock.get(item, 0),
            "unit_cost": costs[item].unit,
            "holding_cost": costs[item].holding,
        }
        | ({"backlog_cost": costs[item].backlog} if item in sold else {})
        for item in reversed(parts_of)
    ]
    data = {
        "periods": options.periods or _horizon(structure, lead_times, options),
        "allow_final_backlog": True,
        "products": products,
        "bill_of_materials": [
            {"product": item, "component": part, "quantity": quantity}
            for item in reversed(parts_of)
            for part, quantity in parts_of[item].items()
        ],
        "demand": [{"product": item, "date": date, "quantity": quantity} for item, date, quantity in structure.demand],
    }
    return {
        "model": "closed_loop_mrp",
        "name": f"Imported from {system}, with default costs",
        "calendar": {"start": options.start.isoformat(), "period": options.period},
        "data": tidied(data),
    }


def _horizon(structure: Structure, lead_times: dict[str, int], options: Options) -> int:
    """Up to the last order, and long enough to make anything that is ordered from nothing."""
    calendar = Calendar(start=options.start, period=options.period)
    dates = [datetime.date.fromisoformat(date) for _, date, _ in structure.demand]
    last = max((date for date in dates if date - options.start <= _FURTHEST), default=options.start)
    total: dict[str, int] = {}
    for item, parts in structure.parts_of.items():
        total[item] = lead_times[item] + max(map(total.__getitem__, parts), default=0)
    longest = max((total[item] for item, _, _ in structure.demand), default=0)
    return max(calendar.period_of(last), 1 + min(longest, _FURTHEST.days // _DAYS[options.period]))


def _gaps(exports: list[Export], options: Options) -> Iterator[str]:
    bom, stock, orders = exports
    if not bom.has("batch"):
        yield f"{bom.name} has no quantity for the BOM itself, so each was taken to make 1."
    if not orders.has("delivered"):
        yield f"{orders.name} has no delivered quantity, so every line counts in full."
    if not orders.has("state", "status", "docstatus"):
        yield f"{orders.name} has no status, so every order counts as confirmed."
    if not stock.has("location", "usage", "warehouse"):
        yield f"{stock.name} has no location, so all stock counts as usable."
    if not options.buy_days:
        yield "Bought items have a lead time of 0. Set --buy-days, or each item's lead_time in products."
    yield "Purchase and work orders under way are not imported. Add them to receipts, or they are planned again."
    yield (
        "The exports carry no costs. unit_cost, holding_cost and backlog_cost in products are defaults that give a "
        "just-in-time plan, so the plan's cost is not money. allow_final_backlog is set: demand that cannot be met "
        "shows as a shortage."
    )
