"""The variables of a plan, and the rules that products, resources and materials have in common."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from loopplan.figures import NOTHING
from loopplan.milp.linear import ZERO, Linear
from loopplan.milp.program import Label, Milp
from loopplan.models.closed_loop_mrp.requirements import Sizing
from loopplan.models.closed_loop_mrp.rows import Item
from loopplan.solving.diagnosis import Rule
from loopplan.solving.ledger import Ledger

# An expression for each period, with the opening figure at index 0.
Flow = list[Linear]


class Lot(NamedTuple):
    """A lot or an order. `setup` is None where nothing depends on whether there is one."""

    quantity: Linear
    setup: Linear | None = None


NO_LOT = Lot(ZERO)


@dataclass
class ProductFlows:
    most: float
    lots: dict[str, list[Lot]] = field(default_factory=dict)
    made: Flow = field(default_factory=list)
    remanufactured_on: dict[str, Flow] = field(default_factory=dict)
    remanufactured: Flow = field(default_factory=list)
    disassembled: Flow = field(default_factory=list)
    return_stock: Flow = field(default_factory=list)
    backlog: Flow = field(default_factory=list)
    stock: Flow = field(default_factory=list)
    below_safety: Flow = field(default_factory=list)


@dataclass
class MaterialFlows:
    used: Flow
    wasted: Flow
    scrap: Flow
    retired: Flow = field(default_factory=list)
    handed_in: Flow = field(default_factory=list)
    recycled: Flow = field(default_factory=list)
    waste_stock: Flow = field(default_factory=list)
    batches: dict[int, Linear] = field(default_factory=dict)
    orders: list[Lot] = field(default_factory=list)
    balance: Flow = field(default_factory=list)
    stock: Flow = field(default_factory=list)
    below_safety: Flow = field(default_factory=list)


Products = dict[str, ProductFlows]
Materials = dict[str, MaterialFlows]


class Flows(NamedTuple):
    products: Products
    materials: Materials


def add_lot(milp: Milp, sizing: Sizing, most: float, label: Label, *, needs_setup: bool = False) -> Lot:
    """A quantity with a binary only for a minimum, or where the caller `needs_setup`."""
    if most <= NOTHING or most < sizing.least - NOTHING:
        return NO_LOT
    quantity = milp.quantity(max(sizing.least, sizing.round_down(most)))
    if needs_setup or sizing.least > sizing.step:
        return Lot(quantity, milp.setup(quantity, label, least=sizing.least))
    return Lot(quantity)


def add_multiples(milp: Milp, lots: list[Lot], step: float, most: float = math.inf) -> None:
    """Each of a series of lots is a whole number of steps.

    What is whole is the running total. A branch on one lot only moves its fraction to the next period.
    """
    before = ZERO
    for lot in (lot.quantity for lot in lots if step and lot.quantity.terms):
        so_far = milp.quantity(min(most, milp.range_of(step * before + lot)[1]) / step + 1e-7, whole=True)
        milp.require(step * so_far == step * before + lot)
        before = so_far


def subtotal(milp: Milp, expression: Linear) -> Linear:
    """One variable for a long sum that several rows need."""
    if len(expression.terms) < 3:
        return expression
    variable = milp.quantity(milp.range_of(expression)[1])
    milp.require(variable == expression)
    return variable


def add_safety_stock(milp: Milp, ledger: Ledger, row: Item, stock: Flow, rule: Rule, **keys: str) -> Flow:
    """A floor from the first period that a new lot or order can reach. Returns what is missing, if any may be."""
    missing = []
    for period in range(row.lead_time + 1, len(stock)) if row.safety_stock else ():
        if row.below_safety_cost is None:
            milp.limit(rule, stock[period] >= row.safety_stock, **keys, period=period)
        else:
            missing.append(milp.excess(row.safety_stock - stock[period]))
            ledger.book("cost", "below_safety", row.below_safety_cost, missing[-1])
    return missing
