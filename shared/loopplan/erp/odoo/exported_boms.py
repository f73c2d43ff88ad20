"""The BOMs in an Odoo export, for each variant that the exports show."""

from collections import defaultdict
from collections.abc import Iterator

from loopplan.erp.exports.facts import Amount, Bom, Facts, some
from loopplan.erp.exports.lines import Line
from loopplan.erp.odoo.identities import Identities, has_code, name_in, template_of
from loopplan.wording import quoted

_MADE, _BOUGHT, _KIT = ("normal", "Manufacture this product"), ("subcontract", "Subcontracting"), ("phantom", "Kit")
# For each attribute that a line names, the values that take it.
Condition = dict[str, set[str]]


def read_boms(lines: list[Line], ids: Identities, facts: Facts) -> None:
    variants: dict[str | None, list[str]] = defaultdict(list)
    for shown in ids.shown:
        variants[template_of(name_in(shown))].append(shown)
    ranked: list[tuple[float, Bom]] = []
    inherited: list[tuple[float, Bom]] = []
    for record in facts.boms_in(lines):
        head = record[0]
        if not head.get("active", True) or not facts.need(head, "item"):
            continue
        is_kit = not facts.is_in(head, "type", (*_MADE, *_BOUGHT), _KIT)
        is_bought = not is_kit and not facts.is_in(head, "type", _MADE, _BOUGHT)
        components = list(_components(record, ids, facts))
        item = head.get("variant") or head.get("item")
        # A product with several variants has no code, and its BOM serves each of them.
        served = [] if head.get("variant") or has_code(item) else variants[item]
        for shown in (item, *served):
            output = Amount(ids.of_bom(head, shown), facts.batch(head), head.get("batch_unit"), head)
            own = [amount for amount, condition in components if _applies(condition, shown)]
            bom = Bom(output, own, head.get("days", 0), is_kit, is_bought)
            (ranked if shown == item else inherited).append((head.get("sequence", 0), bom))
            facts.value(output.item, head.get("item_cost"))
    facts.choose_boms(ranked + inherited)
    if inherited:
        names = some(dict.fromkeys(quoted(bom.output.item) for _, bom in inherited))
        facts.warnings.append(f"By their names, {names} are variants, and take their product's BOM.")
        if not lines[0].export.has("only_for"):
            facts.warnings.append(
                "Each variant takes every line of that BOM, also those meant for other variants. "
                "Export bom_line_ids/bom_product_template_attribute_value_ids (Apply on Variants)."
            )


def _components(record: list[Line], ids: Identities, facts: Facts) -> Iterator[tuple[Amount, Condition]]:
    """A line's further values stand in rows of their own below it, and are added to its condition as they come."""
    condition: Condition = defaultdict(set)
    for line in record:
        # A row may also hold only a by-product or an operation.
        if (line.get("component"), line.get("quantity")) != (None, None):
            condition = defaultdict(set)
            if facts.need(line, "component", "quantity") and facts.is_stocked(line, ids.of_line(line, "component")):
                yield Amount(ids.of_line(line, "component"), line.get("quantity"), line.get("unit"), line), condition
        for pair in filter(None, line.get("only_for", "").split(",")):
            attribute, _, value = pair.rpartition(": ")
            condition[attribute.strip()].add(value.strip())


def _applies(condition: Condition, shown: str) -> bool:
    """A variant's name ends in its values. A product that shows none has one variant, for which every line is meant."""
    if not template_of(name := name_in(shown)):
        return True
    own = {value.strip() for value in name.rpartition(" (")[2].removesuffix(")").split(",")}
    return all(own & values for values in condition.values())
