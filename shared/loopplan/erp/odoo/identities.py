"""Which product a text in Odoo's exports stands for. Neither a code nor a name need be a product's own."""

import re
from collections import defaultdict
from collections.abc import Iterator

from loopplan.erp.exports.facts import Facts, some
from loopplan.erp.exports.lines import Line
from loopplan.erp.ids import with_database_id
from loopplan.wording import quoted

_CODED = re.compile(r"\[(.+?)\] *(.*)", re.DOTALL)
_EXPORT_IDS = "Export product_id/.id beside the product in all three files."


def has_code(shown: str) -> bool:
    return bool(_CODED.fullmatch(shown))


def name_in(shown: str) -> str:
    return match[2] if (match := _CODED.fullmatch(shown)) else shown


def template_of(variant: str) -> str | None:
    return variant.rpartition(" (")[0] if variant.endswith(")") else None


class Identities:
    """`[CODE] Name` goes by its code, with its database id if every export gives that."""

    def __init__(self, bom: list[Line], stock: list[Line], orders: list[Line], facts: Facts) -> None:
        self._facts = facts
        named = [(line, "component") for line in bom] + [(line, "item") for line in (*stock, *orders)]
        named = [(line, column) for line, column in named if line.get(column)]
        # An external id, whose column is spelt almost alike, is no number.
        self._has_ids = bool(named) and all(line.get("database_id", "").isdecimal() for line, _ in named)
        self._labels = self._labels_in(bom, stock, orders)
        self._ids: dict[str, dict[str, None]] = defaultdict(dict)
        self._by_id: dict[str, str] = {}
        if self._has_ids:
            for line, column in named:
                shown, id_ = line.get(column), line.get("database_id")
                self._ids[shown][self._by_id.setdefault(id_, with_database_id(self._labels[shown], id_))] = None
        else:
            facts.warnings += self._doubts(list(dict.fromkeys(line.get(column) for line, column in named)))

    @property
    def shown(self) -> list[str]:
        return list(self._labels)

    def of_line(self, line: Line, column: str) -> str:
        return self._by_id[line.get("database_id")] if self._has_ids else self._labels[line.get(column)]

    def of_bom(self, head: Line, shown: str) -> str:
        """A BOM names a template, which has no product's id. So its product is found by how it is shown elsewhere."""
        if known := self._by_id.get(head.get("variant_id")):
            return known
        if len(self._ids[shown]) > 1:
            detail = (
                f"Several products are shown as {quoted(shown)}. Give them codes, or set the BOM's product variant."
            )
            self._facts.faults.append(head.fault("item", detail))
        return next(iter(self._ids[shown]), self._labels[shown])

    def _labels_in(self, *exports: list[Line]) -> dict[str, str]:
        """Without ids, products that share a code within one export go by their full names.

        Names that differ between exports are more likely those of one product, translated or renamed.
        """
        codes: dict[str, str] = {}
        self._shared: dict[str, None] = {}
        for lines in exports:
            texts = dict.fromkeys(
                text for line in lines for name in ("item", "variant", "component") if (text := line.get(name))
            )
            first_with: dict[str, str] = {}
            for text in texts:
                code = codes[text] = match[1] if (match := _CODED.fullmatch(text)) else text
                # A product's only variant may add its attributes to the name, in brackets.
                if code != text and template_of(text) not in texts and first_with.setdefault(code, text) != text:
                    self._shared[code] = None
        return {text: text if code in self._shared else code for text, code in codes.items()}

    def _doubts(self, products: list[str]) -> Iterator[str]:
        if self._shared:
            yield (
                f"Products that share the code {some(map(quoted, self._shared))} go by their full names, and Odoo's "
                f"importer would put all their orders on one of them. {_EXPORT_IDS}"
            )
        uncoded = [shown for shown in products if not has_code(shown)]
        if variants := [quoted(shown) for shown in uncoded if template_of(shown)]:
            yield f"Odoo's importer cannot find a variant without a code, such as {some(variants)}. {_EXPORT_IDS}"
        if others := [quoted(shown) for shown in uncoded if not template_of(shown)]:
            yield (
                f"With no code, {some(others)} can be told by name only, so two products of one name would count as "
                f"one. {_EXPORT_IDS}"
            )
