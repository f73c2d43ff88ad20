"""Bringing every quantity of an item to one unit."""

from loopplan.erp.facts import Amount, Facts
from loopplan.files.formats.sheets import folded
from loopplan.wording import quoted

_SIZES: dict[str, dict[str, float]] = {
    "count": {"unit|units|unit(s)|nos|pc|pcs|piece|pieces|each|ea": 1, "pair|pairs": 2, "dozen|dozens|dozen(s)": 12},
    "mass": {
        "mg": 1e-3,
        "g|gram": 1,
        "kg|kilogram": 1e3,
        "t|tonne": 1e6,
        "oz|ounce": 28.349523125,
        "lb|pound": 453.59237,
    },
    "length": {"mm|millimeter": 1, "cm|centimeter": 10, "m|meter": 1e3, "km": 1e6, "in|inch": 25.4, "ft|foot": 304.8},
    "volume": {"ml|millilitre": 1, "l|litre|liter": 1e3, "m³|cubic meter": 1e6},
}
_KNOWN = {
    folded(name): (kind, size)
    for kind, sizes in _SIZES.items()
    for names, size in sizes.items()
    for name in names.split("|")
}


class Units:
    """An item is counted in the unit of its stock, or else in that of its own BOM, or else in the first one seen."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self.converted: dict[str, str] = {}
        boms = facts.boms.values()
        amounts = [
            *facts.stock,
            *(bom.output for bom in boms),
            *(amount for amount, _ in facts.demand),
            *(amount for bom in boms for amount in bom.components),
        ]
        self._of = {amount.item: amount.unit for amount in reversed(amounts) if amount.unit}

    def quantity(self, amount: Amount, column: str = "unit") -> float:
        if not amount.unit or folded(amount.unit) == folded(own := self._of[amount.item]):
            return amount.quantity
        given, wanted = _KNOWN.get(folded(amount.unit)), _KNOWN.get(folded(own))
        if not (given and wanted and given[0] == wanted[0]):
            detail = (
                f"{quoted(amount.item)} is counted in {quoted(own)}, and no factor is known for {quoted(amount.unit)}."
            )
            self._facts.faults.append(amount.line.fault(column, f"{detail} Give this quantity in {quoted(own)}."))
            return amount.quantity
        self.converted[amount.item] = own
        return amount.quantity * given[1] / wanted[1]
