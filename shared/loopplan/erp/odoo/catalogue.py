"""Odoo's products, with their BOMs and vendors."""

import datetime
from collections import defaultdict

from loopplan.erp.live.records import Catalogue, Offer, Supplier
from loopplan.erp.live.wire import Record
from loopplan.erp.odoo.api import Api
from loopplan.erp.odoo.boms import Boms
from loopplan.erp.odoo.products import Products
from loopplan.erp.odoo.work_centres import WorkCentres


def read_catalogue(api: Api, warehouse: Record, day: datetime.date) -> Catalogue:
    products = Products(api)
    boms = Boms(api, warehouse["id"], products, WorkCentres(api, products.units, day))
    stocked = [each for each in products.variants.values() if each.item.is_stocked and each.item.is_active]
    recipes = {each.item.id: recipe for each in stocked if (recipe := boms.recipe(each))}
    items = {id_: variant.item for id_, variant in products.variants.items()}
    return Catalogue(products.units, items, recipes, _offers(api, warehouse["company_id"], products, boms, day))


def _offers(api: Api, company: int, products: Products, boms: Boms, day: datetime.date) -> dict[int, list[Offer]]:
    fields = ["partner_id", "product_tmpl_id", "product_id", "product_uom_id", "sequence", "min_qty", "delay"]
    started = ["|", ("date_start", "=", False), ("date_start", "<=", str(day))]
    running = ["|", ("date_end", "=", False), ("date_end", ">=", str(day))]
    domain = [("partner_id.active", "=", True), *started, *running]
    rows = api.read("product.supplierinfo", [*fields, "price", "discount", "currency_id"], domain)
    names = partner_names(api, rows)
    used = [("id", "in", sorted({row["currency_id"] for row in rows}))]
    rates = {row["id"]: row["rate"] or 1 for row in api.read("res.currency", ["rate"], used)}
    [settings] = api.read("res.company", ["days_to_purchase"], [("id", "=", company)])
    offers: dict[int, list[Offer]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row["sequence"], row["min_qty"], row["price"], row["id"])):
        for variant in products.served_by(row):
            if variant.is_purchasable and variant.item.is_stocked:
                offers[variant.item.id].append(
                    Offer(
                        row["id"],
                        Supplier(row["partner_id"], names[row["partner_id"]]),
                        products.units[row["product_uom_id"]],
                        price=row["price"],
                        discount=row["discount"],
                        currency=row["currency_id"],
                        cost=row["price"] * (1 - row["discount"] / 100) / rates[row["currency_id"]],
                        days=row["delay"] + settings["days_to_purchase"],
                        least=row["min_qty"],
                        inputs=boms.given_to(row["partner_id"], variant),
                    )
                )
    return offers


def partner_names(api: Api, rows: list[Record]) -> dict[int, str]:
    partners = api.read("res.partner", ["display_name"], [("id", "in", sorted({row["partner_id"] for row in rows}))])
    return defaultdict(str, {row["id"]: row["display_name"] for row in partners})
