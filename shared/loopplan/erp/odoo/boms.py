"""Odoo's BOMs, worked out for each variant."""

from collections import defaultdict

from loopplan.erp.live.records import Line, Recipe, Step
from loopplan.erp.live.wire import Record
from loopplan.erp.odoo.api import Api
from loopplan.erp.odoo.products import Products, Variant
from loopplan.erp.odoo.work_centres import WorkCentres
from loopplan.errors import ErpError
from loopplan.schema.rows import grouped
from loopplan.wording import quoted

_OF_BOM = ["bom_id", "bom_product_template_attribute_value_ids"]
_GOODS = ["product_id", "product_qty", "product_uom_id"]


class Boms:
    def __init__(self, api: Api, warehouse: int, products: Products, centres: WorkCentres) -> None:
        self._products, self._centres = products, centres
        fields = [*_GOODS, "product_tmpl_id", "type", "sequence", "produce_delay"]
        subcontracting = api.ask("mrp.bom", "fields_get", allfields=["subcontractor_ids"], attributes=["type"])
        here = ["|", ("picking_type_id", "=", False), ("picking_type_id.warehouse_id", "=", warehouse)]
        rows = api.read("mrp.bom", [*fields, *subcontracting], [("active", "=", True), *here])
        self._of: dict[tuple[int, str], list[Record]] = defaultdict(list)
        # The order in which Odoo itself chooses.
        for bom in sorted(rows, key=lambda row: (row["sequence"], not row["product_id"], row["id"])):
            for variant in products.served_by(bom):
                self._of[variant.item.id, bom["type"]].append(bom)

        def parts(model: str, *fields: str, also: tuple[object, ...] = ()) -> dict[int, list[Record]]:
            domain = [("bom_id.active", "=", True), *also]
            return grouped(api.read(model, [*_OF_BOM, *fields], domain), lambda row: row["bom_id"])

        self._lines, self._by_products = parts("mrp.bom.line", *_GOODS), parts("mrp.bom.byproduct", *_GOODS)
        self._operations = parts("mrp.routing.workcenter", "workcenter_id", "time_cycle", also=(("active", "=", True),))

    def is_kit(self, variant: Variant) -> bool:
        return bool(self._of[variant.item.id, "phantom"])

    def recipe(self, variant: Variant) -> Recipe | None:
        boms = [] if self.is_kit(variant) else self._of[variant.item.id, "normal"]
        return self._for_one(variant, boms[0]) if boms else None

    def given_to(self, subcontractor: int, variant: Variant) -> list[Line]:
        boms = (bom for bom in self._of[variant.item.id, "subcontract"] if subcontractor in bom["subcontractor_ids"])
        return next((self._for_one(variant, bom).inputs for bom in boms), [])

    def _for_one(self, variant: Variant, bom: Record, within: tuple[int, ...] = ()) -> Recipe:
        item, place = variant.item, f"the BOM of {quoted(variant.item.name)}"
        if item.id in within:
            raise ErpError(f"The kit {quoted(item.name)} contains itself.")
        batch = Line(item, bom["product_qty"], self._products.units[bom["product_uom_id"]]).in_stock_unit("its BOM")
        operations = self._for(variant, self._operations[bom["id"]])
        steps = [self._centres.step(operation, item, batch) for operation in operations]
        inputs = []
        for row in self._for(variant, self._lines[bom["id"]]):
            part, line = self._products.variants[row["product_id"]], self._line(row).times(1 / batch)
            if self.is_kit(part):
                kit = self._for_one(part, self._of[part.item.id, "phantom"][0], (*within, item.id))
                kits = line.in_stock_unit(place)
                inputs += [each.times(kits) for each in kit.inputs]
                steps += [Step(each.centre, each.unit_hours * kits, each.setup_hours) for each in kit.steps]
            else:
                inputs.append(line)
        by_products = [self._line(row).times(1 / batch) for row in self._for(variant, self._by_products[bom["id"]])]
        return Recipe(bom["id"], bom["produce_delay"], inputs, by_products, steps)

    def _for(self, variant: Variant, rows: list[Record]) -> list[Record]:
        return [row for row in rows if self._products.applies(row, variant)]

    def _line(self, row: Record) -> Line:
        item = self._products.variants[row["product_id"]].item
        return Line(item, row["product_qty"], self._products.units[row["product_uom_id"]])
