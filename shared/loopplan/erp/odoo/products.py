"""Odoo's units and products."""

from dataclasses import dataclass

from loopplan.erp.live.records import Item, Unit
from loopplan.erp.live.wire import Record
from loopplan.erp.odoo.api import Api
from loopplan.schema.rows import grouped


@dataclass(frozen=True)
class Variant:
    """`values` holds the id of the variant's value for each attribute."""

    item: Item
    template: int
    values: dict[int, int]
    is_purchasable: bool


class Products:
    def __init__(self, api: Api) -> None:
        self.units = _units(api)
        rows = api.read("product.template.attribute.value", ["name", "attribute_id"])
        self._values = {row["id"]: row for row in rows}
        own = ["default_code", "product_tmpl_id", "product_template_attribute_value_ids", "standard_price", "active"]
        products = api.read("product.product", [*own, "name", "uom_id", "type", "is_storable", "purchase_ok"])
        self.variants = {row["id"]: self._variant(row) for row in products}
        self.of_template = grouped(self.variants.values(), lambda variant: variant.template)

    def served_by(self, row: Record) -> list[Variant]:
        """A BOM or a price is for one variant, or for all of its template."""
        return [each for each in self.of_template[row["product_tmpl_id"]] if row["product_id"] in (False, each.item.id)]

    def applies(self, row: Record, variant: Variant) -> bool:
        """A BOM's line may name values. The variant must then have one of them for each attribute that is named."""
        named = grouped(row["bom_product_template_attribute_value_ids"], lambda id_: self._values[id_]["attribute_id"])
        return all(variant.values.get(attribute) in values for attribute, values in named.items())

    def _variant(self, row: Record) -> Variant:
        values = [self._values[id_] for id_ in row["product_template_attribute_value_ids"]]
        name = row["name"] + (f" ({', '.join(value['name'] for value in values)})" if values else "")
        is_stocked = row["type"] == "consu" and row["is_storable"]
        unit = self.units[row["uom_id"]]
        item = Item(
            row["id"], row["default_code"] or None, name, unit, row["standard_price"], is_stocked, row["active"]
        )
        by_attribute = {value["attribute_id"]: value["id"] for value in values}
        return Variant(item, row["product_tmpl_id"], by_attribute, row["purchase_ok"])


def _units(api: Api) -> dict[int, Unit]:
    """Units convert if they descend from the same one. Odoo allows half a piece, so counts are told by their root."""
    _, pieces = api.ask("ir.model.data", "check_object_reference", module="uom", xml_id="product_uom_unit")
    rows = {row["id"]: row for row in api.read("uom.uom", ["name", "factor", "rounding", "parent_path"])}
    roots = {id_: row["parent_path"].partition("/")[0] for id_, row in rows.items()}
    return {
        id_: Unit(id_, row["name"], roots[id_], row["factor"], row["rounding"], roots[id_] == roots.get(pieces))
        for id_, row in rows.items()
    }
