"""From an ERP's exports to a `closed_loop_mrp` request."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from loopplan.erp.costs import Valuation
from loopplan.erp.erpnext.exports import ERPNEXT
from loopplan.erp.exports.facts import Facts
from loopplan.erp.exports.lines import Export, File, read_exports
from loopplan.erp.exports.structure import Structure, structure_of
from loopplan.erp.odoo.exports import ODOO
from loopplan.erp.terms import Terms, horizon
from loopplan.errors import Fault, InvalidRequest
from loopplan.figures import tidied
from loopplan.files.reading.cells import CellReader
from loopplan.request import read_request
from loopplan.schema.calendar import Calendar
from loopplan.schema.limits import DEFAULT_LIMITS, Limits
from loopplan.solving.plan import Row

SYSTEMS = {"odoo": ODOO, "erpnext": ERPNEXT}

_MOST_FAULTS = 1000


@dataclass(frozen=True, kw_only=True)
class Options(Terms):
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
    valuation = Valuation(options, map(structure.units.cost, structure.parts_of))
    request = _request(system, structure, _products(structure, facts, valuation, options), options)
    warnings += [warning for export in exports for warning in export.warnings]
    warnings += [*cells.decimals.assumptions.values(), *facts.left_out(), *facts.warnings, *_gaps(exports, options)]
    warnings += valuation.notes()
    return request, warnings + read_request(request, limits).warnings


def _stop_at(faults: list[Fault]) -> None:
    if faults:
        raise InvalidRequest(list({str(fault): fault for fault in faults}.values())[:_MOST_FAULTS])


def _request(system: str, structure: Structure, products: list[Row], options: Options) -> dict[str, Any]:
    data = {
        "best_effort": True,
        "products": products,
        "bill_of_materials": [
            {"product": item, "component": part, "quantity": quantity}
            for item, parts in reversed(structure.parts_of.items())
            for part, quantity in parts.items()
        ],
        **structure.lines,
    }
    periods = options.periods or horizon(data, Calendar(start=options.start, period=options.period))
    return {
        "model": "closed_loop_mrp",
        "name": f"Imported from {system}",
        "calendar": options.calendar,
        "data": tidied({"periods": periods, **data}),
    }


def _products(structure: Structure, facts: Facts, valuation: Valuation, options: Options) -> list[Row]:
    """Bought items are products too, not materials: any of them may be sold as a spare, and only products can be."""
    rows, units = [], structure.units
    for item, parts in structure.parts_of.items():
        bom = facts.boms.get(item)
        is_bought = not bom or bom.is_bought
        lead_time = options.lead_time((bom and bom.days) or (options.buy_days if is_bought else options.make_days))
        cost = units.cost(item)
        unit_cost = valuation.made(item, cost, parts, lead_time) if bom else valuation.bought(item, cost)
        row = {"product": item, "lead_time": lead_time, "opening_stock": structure.stock.get(item, 0)}
        row |= {"unit_cost": unit_cost, "holding_cost": valuation.holding(item), "bought": is_bought}
        known = {
            "unit": units.of.get(item),
            "lot_multiple": int(units.is_counted(item)),
            "yield": bom and bom.loss and 1 - bom.loss,
        }
        rows.append(row | {name: value for name, value in known.items() if value})
    return rows[::-1]


def _gaps(exports: list[Export], options: Options) -> Iterator[str]:
    bom, stock, orders = exports
    if not bom.has("batch"):
        yield f"{bom.name} has no quantity for the BOM itself, so each was taken to make 1."
    if not orders.has("delivered", "source"):
        yield f"{orders.name} has no delivered quantity, so every line counts in full."
    if not orders.has("state", "status", "docstatus"):
        yield f"{orders.name} has no status, so every order counts as confirmed."
    if not stock.has("location", "usage", "warehouse"):
        yield f"{stock.name} has no location, so all stock counts as usable."
    if not options.buy_days:
        yield "Bought items have a lead time of 0. Set --buy-days, or each item's lead_time in products."
    if not all(export.has("unit", "stock_unit") for export in exports):
        yield "Not every export has a unit column. In the ERP, an order without one takes its BOM's or vendor's unit."
    if not orders.has("source"):
        yield "Purchase and work orders under way are not imported. Add them to receipts, or they are planned again."
