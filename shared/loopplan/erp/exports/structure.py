"""From facts to what one unit of each item takes, and what is in stock and on order, with kits taken apart."""

import graphlib
from collections import defaultdict
from dataclasses import dataclass

from loopplan.erp.exports.facts import Bom, Facts, some
from loopplan.erp.exports.units import Units
from loopplan.errors import InvalidRequest
from loopplan.solving.plan import Row
from loopplan.wording import quoted

Parts = dict[str, float]


@dataclass(frozen=True)
class Structure:
    # Each item of a BOM or an open order, after its components. A bought one has none.
    parts_of: dict[str, Parts]
    stock: dict[str, float]
    # The rows of `demand`, `receipts` and `returns`.
    lines: dict[str, list[Row]]
    units: Units


def structure_of(facts: Facts) -> Structure:
    units = Units(facts)
    parts_of: dict[str, Parts] = {}
    kits: dict[str, Parts] = {}
    for item in _components_first(facts):
        bom = facts.boms.get(item)
        (kits if bom and bom.is_kit else parts_of)[item] = _per_unit(bom, kits, units, facts) if bom else {}
    lines: dict[str, list[Row]] = defaultdict(list)
    for table, amount, date, order in facts.flows:
        quantity, number = units.quantity(amount), {"order": order[:200]} if order and table != "returns" else {}
        lines[table] += (
            {"product": item, "date": date, "quantity": quantity * each, **number}
            for item, each in kits.get(amount.item, {amount.item: 1}).items()
        )
    stock = _stock(facts, parts_of, units)
    used = {part for parts in (*parts_of.values(), *kits.values()) for part in parts}
    sold = dict.fromkeys(row["product"] for row in lines["demand"])
    if traded := [quoted(item) for item in sold if item not in facts.boms and item not in used]:
        facts.warnings.append(f"Ordered but in no BOM, and so taken to be bought: {some(traded)}.")
    if untracked := [quoted(item) for item in facts.untracked if item not in kits]:
        facts.warnings.append(f"Left out, as the ERP keeps no stock of them: {some(untracked)}.")
    if units.converted:
        names = (f"{quoted(item)} in {unit}" for item, unit in units.converted.items())
        facts.warnings.append(f"Quantities were converted, to count {some(names)}.")
    return Structure(parts_of, stock, lines, units)


def _components_first(facts: Facts) -> list[str]:
    needs: dict[str, list[str]] = {flow.amount.item: [] for flow in facts.flows}
    needs |= {item: [amount.item for amount in bom.components] for item, bom in facts.boms.items()}
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        line = next(amount.line for amount in facts.boms[cycle[0]].components if amount.item == cycle[1])
        fault = line.fault("component", f"A product contains itself: {' → '.join(cycle[:20])}.")
        raise InvalidRequest([*facts.faults, fault]) from None


def _per_unit(bom: Bom, kits: dict[str, Parts], units: Units, facts: Facts) -> Parts:
    parts: Parts = defaultdict(float)
    if (batch := units.quantity(bom.output, "batch_unit")) <= 0:
        facts.faults.append(bom.output.line.fault("batch", "The quantity that a BOM makes must be above 0."))
        return parts
    for amount in bom.components:
        if amount.quantity < 0:
            facts.faults.append(amount.line.fault("quantity", "The quantity of a component must not be negative."))
        elif amount.quantity:
            quantity = units.quantity(amount) / batch
            for item, each in kits.get(amount.item, {amount.item: 1}).items():
                parts[item] += quantity * each
    return parts


def _stock(facts: Facts, items: dict[str, Parts], units: Units) -> dict[str, float]:
    stock: dict[str, float] = defaultdict(float)
    for amount in facts.stock:
        if amount.item in items:
            stock[amount.item] += units.quantity(amount)
    if idle := dict.fromkeys(quoted(amount.item) for amount in facts.stock if amount.item not in items):
        facts.warnings.append(f"Left out the stock of kits, and of items in no BOM and no open order: {some(idle)}.")
    if negative := [quoted(item) for item, quantity in stock.items() if quantity < -1e-9]:
        facts.warnings.append(f"The stock of {some(negative)} is negative, and was taken as 0.")
    return {item: quantity for item, quantity in stock.items() if quantity > 1e-9}
