"""The rules and costs of `lot_sizing`."""

import functools
import math

from loopplan.core.model import Policy
from loopplan.core.outlook import Outlook
from loopplan.fuzzy.numbers import planned
from loopplan.milp.linear import ZERO, Linear, total, weighted
from loopplan.milp.problem import MilpProblem
from loopplan.milp.program import Label, Milp
from loopplan.models.lot_sizing.lots import Lots, add_lots
from loopplan.models.lot_sizing.plan import read_plan
from loopplan.models.lot_sizing.schema import Data, Offer, Step
from loopplan.schema.rows import grouped
from loopplan.solving.diagnosis import Rule
from loopplan.solving.ledger import Ledger, is_free

DEMAND = Rule("demand", "The order falls {short_by} good products short.", is_demand=True)
SUPPLY = Rule("supply", "Nobody offers {component}, and its stock is {short_by} units short.")
MAX_ORDER = Rule("max_order", "{supplier} would have to deliver {short_by} more of {component} than its max_order.")
MACHINE = Rule("machine_capacity", "Machine {machine} lacks capacity for {short_by} units.")
LINE = Rule("line_capacity", "Line {line} lacks capacity for {short_by} products.")
DUE_DAYS = Rule("due_days", "Purchases need {short_by} days more than due_days allows.")
CO2_LIMIT = Rule("co2_limit", "CO2 exceeds co2_limit by {short_by}.")


def formulate(milp: Milp, data: Data, policy: Policy, outlook: Outlook) -> MilpProblem:
    lots, ledger = add_lots(milp, data), Ledger()
    add_purchases(milp, data, lots, ledger)
    add_material_flow(milp, data, lots)
    add_capacities(milp, data, lots)
    for routing, lot in lots.run.items():
        book_step(milp, ledger, routing, lot, Label("machining", routing.component, variant=routing.machine))
    for line, lot in lots.build.items():
        book_step(milp, ledger, line, lot, Label("assembly", variant=line.line))
    milp.limit(DEMAND, total(line.yield_ * lot for line, lot in lots.build.items()) >= data.demand)
    milp.limit(CO2_LIMIT, weighted(ledger.priced("co2", planned)) <= data.co2_limit)
    return MilpProblem(milp, ledger, functools.partial(read_plan, data, lots))


def add_purchases(milp: Milp, data: Data, lots: Lots, ledger: Ledger) -> None:
    """Orders keep to their terms. Suppliers deliver side by side, so the slowest sets the lead time."""
    days = []
    for offer, lot in lots.buy.items():
        ordered = _is_ordered(milp, offer, lot)
        milp.limit(MAX_ORDER, lot <= offer.max_order, supplier=offer.supplier, component=offer.component)
        days.append(offer.order_days * ordered + offer.days_per_unit * lot)
        ledger.book("cost", "purchase", offer.unit_cost, lot)
        ledger.book("cost", "ordering", offer.order_cost, ordered)
        ledger.book("co2", "purchase", offer.co2, lot)
    lead_time = milp.largest(days)
    milp.limit(DUE_DAYS, lead_time <= data.due_days)
    ledger.book("lead_time", None, 1, lead_time)


def _is_ordered(milp: Milp, offer: Offer, lot: Linear) -> Linear:
    """A binary only where the answer is open and matters."""
    if offer.committed:
        milp.require(lot >= max(offer.committed, offer.min_order))
        return ZERO + 1
    if is_free(offer.order_cost) and not offer.min_order and not offer.order_days:
        return ZERO
    return milp.setup(lot, Label("order", offer.component, variant=offer.supplier), least=offer.min_order)


def add_material_flow(milp: Milp, data: Data, lots: Lots) -> None:
    """Usable purchases feed the machines, and their good output feeds assembly."""
    built = total(lots.build.values())
    for row in data.components:
        offers, routings = data.offers_of[row.component], data.routings_of[row.component]
        by_kind = grouped(offers, lambda offer: data.kind_of[offer.supplier])
        material = row.opening_stock + total(_usable(milp, data, lots, alike) for alike in by_kind.values())
        taken = total(lots.run[routing] for routing in routings)
        needed = row.quantity_per_product * built - row.ready_stock
        if routings:
            milp.require(total(routing.yield_ * lots.run[routing] for routing in routings) >= needed)
        enough = material >= (taken if routings else needed)
        if offers:
            milp.require(enough)
        else:
            milp.limit(SUPPLY, enough, component=row.component)


def _usable(milp: Milp, data: Data, lots: Lots, offers: list[Offer]) -> Linear:
    """What is bought less the rejects. CBC proves far sooner with whole rejects than with a whole usable quantity."""
    rejects = total(offer.defect_rate * lots.buy[offer] for offer in offers)
    if data.whole_units and rejects.terms:
        expected, rejects = rejects, milp.quantity(math.ceil(milp.range_of(rejects)[1]), whole=True)
        milp.require(rejects >= expected)
    return total(lots.buy[offer] for offer in offers) - rejects


def add_capacities(milp: Milp, data: Data, lots: Lots) -> None:
    for row in data.machines:
        load = total(lots.run[routing] for routing in data.routings_on[row.machine])
        milp.limit(MACHINE, load <= row.capacity, machine=row.machine)
    for line, lot in lots.build.items():
        milp.limit(LINE, lot <= line.capacity, line=line.line)


def book_step(milp: Milp, ledger: Ledger, step: Step, lot: Linear, label: Label) -> None:
    if not is_free(step.setup_cost):
        ledger.book("cost", "setup", step.setup_cost, milp.setup(lot, label))
    ledger.book("cost", label.kind, step.unit_cost, lot)
    ledger.book("cost", "disposal", step.disposal_cost, (1 - step.yield_) * lot)
    ledger.book("co2", label.kind, step.co2, lot)
