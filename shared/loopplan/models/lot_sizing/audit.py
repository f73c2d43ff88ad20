"""Replays a `lot_sizing` plan from its tables."""

import math

from loopplan.core.audit import Audit, Rows
from loopplan.core.outlook import Outlook
from loopplan.figures import NOTHING
from loopplan.fuzzy.numbers import planned
from loopplan.models.lot_sizing.schema import KINDS, Data, Step
from loopplan.solving.plan import Row


def replay(audit: Audit, data: Data, outlook: Outlook) -> None:
    bought = audit.rows("purchases", "supplier", "component", among=((o.supplier, o.component) for o in data.offers))
    run = audit.rows("machining", "component", "machine", among=((r.component, r.machine) for r in data.routings))
    built = audit.rows("assembly", "line", among=(line.line for line in data.lines))

    _check_purchases(audit, data, bought)
    _check_material(audit, data, bought, run, sum(row["quantity"] for row in built.values()))
    for routing in data.routings:
        _check_step(audit, "machining", routing, run[routing.component, routing.machine])
    for row in data.machines:
        load = sum(run[routing.component, row.machine]["quantity"] for routing in data.routings_on[row.machine])
        audit.at_most("machine capacity", load, row.capacity, machine=row.machine)
    for line in data.lines:
        _check_step(audit, "assembly", line, built[line.line])
        audit.at_most("line capacity", built[line.line]["quantity"], line.capacity, line=line.line)
    audit.at_least("demand", sum(row["good"] for row in built.values()), data.demand)
    audit.at_most("co2 limit", audit.ledger.total("co2", planned), data.co2_limit)
    if data.whole_units:
        for lot in (*bought.values(), *run.values(), *built.values()):
            audit.whole("whole units", lot["quantity"], row=lot)


def _check_purchases(audit: Audit, data: Data, bought: Rows) -> None:
    for offer in data.offers:
        row, keys = bought[offer.supplier, offer.component], {"supplier": offer.supplier, "component": offer.component}
        quantity, is_ordered = row["quantity"], row["quantity"] > NOTHING
        audit.at_least("least order", quantity, max(offer.committed, offer.min_order * is_ordered), **keys)
        audit.at_most("max order", quantity, offer.max_order, **keys)
        audit.equal("good purchases", row["good"], quantity * (1 - offer.defect_rate), **keys)
        audit.equal("days", row["days"], offer.order_days * is_ordered + offer.days_per_unit * quantity, **keys)
        audit.at_most("due days", row["days"], data.due_days, **keys)
        audit.ledger.book("cost", "purchase", offer.unit_cost, quantity)
        audit.ledger.book("cost", "ordering", offer.order_cost, is_ordered)
        audit.ledger.book("co2", "purchase", offer.co2, quantity)
    audit.ledger.book("lead_time", None, 1, max((row["days"] for row in bought.values()), default=0))


def _check_material(audit: Audit, data: Data, bought: Rows, run: Rows, products: float) -> None:
    for row in data.components:
        component, material = row.component, row.opening_stock
        for kind in KINDS:
            offers = [offer for offer in data.offers_of[component] if data.kind_of[offer.supplier] == kind]
            usable = sum(bought[offer.supplier, component]["good"] for offer in offers)
            # Without the nudge, floating point would lose a unit.
            material += math.floor(usable + 1e-5) if data.whole_units else usable
        lots = [run[component, routing.machine] for routing in data.routings_of[component]]
        audit.at_most("material", sum(lot["quantity"] for lot in lots), material, component=component)
        parts = row.ready_stock + (sum(lot["good"] for lot in lots) if lots else material)
        audit.at_most("parts", row.quantity_per_product * products, parts, component=component)


def _check_step(audit: Audit, stage: str, step: Step, row: Row) -> None:
    quantity = row["quantity"]
    audit.equal("yield", row["good"], quantity * step.yield_, row=row)
    audit.equal("scrap", row["good"] + row["scrap"], quantity, row=row)
    audit.ledger.book("cost", "setup", step.setup_cost, quantity > NOTHING)
    audit.ledger.book("cost", stage, step.unit_cost, quantity)
    audit.ledger.book("cost", "disposal", step.disposal_cost, row["scrap"])
    audit.ledger.book("co2", stage, step.co2, quantity)
