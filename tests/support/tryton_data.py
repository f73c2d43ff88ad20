"""Fills a Tryton database: python -m tests.support.tryton_data CONFIG, with a request or null on standard input.

It is a process of its own, since Tryton keeps its configuration and models in globals.
"""

import datetime
import json
import sys
from decimal import Decimal

from trytond import config

from tests.support.tryton import ADMIN, DATABASE, PLANNER, VIEWER

TODAY = datetime.date.today()


def days(count):
    return datetime.timedelta(count)


class Factory:
    def __init__(self, pool):
        self.pool, self.items = pool, {}
        self.unit, self.kg, self.gram = (self.find("product.uom", symbol=symbol) for symbol in ("u", "kg", "g"))
        self.warehouse = self.find("stock.location", code="WH")

    def find(self, model, **fields):
        return self.pool.get(model).search([(name, "=", value) for name, value in fields.items()])[0]

    def add(self, model, /, **values):
        record = self.pool.get(model)(**values)
        record.save()
        return record

    def party(self, name):
        return self.add("party.party", name=name, addresses=[{}])

    def open_company(self):
        euro = self.add("currency.currency", name="Euro", code="EUR", symbol="€", rates=[{"rate": 1, "date": TODAY}])
        company = self.add("company.company", party=self.party("Invented Pumps"), currency=euro)
        works = {"companies": [company], "company": company}
        users = self.pool.get("res.user")
        users.write([users(1)], {"companies": [("add", [company.id])], "company": company.id})
        groups = [self.find("res.group", name=name) for name in ("Production", "Purchase", "Sales", "Stock")]
        planner = self.add("res.user", name="planner", login="planner", groups=groups, **works)
        readers = self.add("res.group", name="Readers")
        for model in ("production", "purchase.purchase", "sale.sale", "stock.move", "production.bom"):
            self.add("ir.model.access", model=model, group=readers, perm_read=True)
        viewer = self.add("res.user", name="viewer", login="viewer", groups=[readers], **works)
        for user, key in ((users(1), ADMIN), (planner, PLANNER), (viewer, VIEWER)):
            self.add("res.user.application", user=user, key=key, application="rest")
        return company

    def set_up(self):
        self.company = self.pool.get("company.company")(1)
        for model in ("production.configuration", "purchase.configuration"):
            self.pool.get(model).write([self.pool.get(model)(1)], {"supply_period": days(365)})
        self.pool.get("purchase.configuration").write(
            [self.pool.get("purchase.configuration")(1)], {"purchase_invoice_method": "manual"}
        )
        self.customer = self.party("Water Works")

    def item(self, code, name, cost, unit=None, **kind):
        unit = unit or self.unit
        units = {"default_uom": unit, "sale_uom": unit, "purchase_uom": unit}
        template = self.add("product.template", name=name, code=code, type="goods", products=[], **units | kind)
        self.items[code] = self.add("product.product", template=template, cost_price=Decimal(str(cost)))

    def lines(self, quantities):
        """A quantity is in the item's own unit, or is a pair with another."""
        pairs = {
            code: each if isinstance(each, tuple) else (each, self.items[code].default_uom)
            for code, each in quantities.items()
        }
        return [{"product": self.items[code], "quantity": each, "unit": unit} for code, (each, unit) in pairs.items()]

    def bom(self, outputs, inputs, lead_time, more=(), **link):
        product = self.items[next(iter(outputs))]
        bom = self.add(
            "production.bom", name=product.name, inputs=[*self.lines(inputs), *more], outputs=self.lines(outputs)
        )
        if "routing" in link:
            self.add("production.routing-production.bom", bom=bom, **link)
        self.add("product.product-production.bom", product=product, bom=bom, **link)
        self.add("production.lead_time", product=product, lead_time=days(lead_time))
        return bom

    def offer(self, code, party, lead_time, price, **terms):
        prices = [{"quantity": 0, "unit_price": Decimal(str(price))}]
        terms |= {"currency": self.company.currency, "lead_time": days(lead_time), "prices": prices}
        self.add("purchase.product_supplier", template=self.items[code].template, party=party, **terms)

    def count(self, quantities):
        moves = self.pool.get("stock.move")
        ends = {
            "from_location": self.find("stock.location", type="lost_found"),
            "to_location": self.warehouse.storage_location,
        }
        found = [moves(**line, **ends, company=self.company) for line in self.lines(quantities)]
        moves.save(found)
        moves.do(found)

    def order(self, kind, party, quantities, line=(), **head):
        lines = [each | {"type": "line", "unit_price": Decimal(1), **dict(line)} for each in self.lines(quantities)]
        address = {"invoice_address": party.addresses[0]} | (
            {"shipment_address": party.addresses[0]} if kind == "sale" else {}
        )
        model = self.pool.get(f"{kind}.{kind}")
        order = self.add(model.__name__, party=party, lines=lines, invoice_method="manual", **address, **head)
        for step in (model.quote, model.confirm, model.process):
            step([order])


def pumps(factory):
    """Two levels, with a batch, a phantom, a consumable, a by-product, grams, and every kind of open order."""
    item, bought = factory.item, {"purchasable": True}
    item("PUMP", "Pump", 120, producible=True, salable=True)
    item("MOTOR", "Motor", 45, producible=True, salable=True)
    item("BOLT", "Bolt", 0.1, **bought)
    item("SEAL", "Seal", 1.5, **bought)
    item("WIRE", "Copper wire", 12, factory.kg, **bought)
    item("GREASE", "Grease", 4, factory.kg, consumable=True, **bought)
    item("OFFCUT", "Copper offcuts", 3, factory.kg)
    phantom = {"phantom": True, "phantom_unit": factory.unit, "phantom_quantity": 1}
    fixings = factory.add("production.bom", name="Fixings", inputs=factory.lines({"BOLT": 4, "SEAL": 1}), **phantom)
    factory.add("production.work.center", name="Shop floor", warehouse=factory.warehouse)
    steps = [{"operation": factory.add("production.routing.operation", name="Assemble")}]
    routing = factory.add("production.routing", name="Assembly", steps=steps)
    kits = [{"phantom_bom": fixings, "quantity": 4, "unit": factory.unit}]
    factory.bom({"PUMP": 2}, {"MOTOR": 2, "GREASE": 0.02}, 5, kits, routing=routing)
    motor = factory.bom({"MOTOR": 1, "OFFCUT": (10, factory.gram)}, {"WIRE": (250, factory.gram), "BOLT": 2}, 7)
    fasteners, metals = factory.party("Fast Fixings"), factory.party("Metal Mill")
    factory.offer("BOLT", fasteners, 3, 0.08)
    factory.offer("SEAL", fasteners, 3, 1.4)
    factory.offer("WIRE", metals, 10, 11.5)
    factory.count({"PUMP": 3, "MOTOR": 4, "BOLT": 50, "WIRE": 1.5})
    floor = {"type": "purchase", "min_quantity": 10, "target_quantity": 10}
    factory.add("stock.order_point", product=factory.items["SEAL"], location=factory.warehouse, **floor)
    for quantities, due in (({"PUMP": 11}, 36), ({"PUMP": 20, "MOTOR": 5}, 50), ({"PUMP": -2}, 0)):
        factory.order("sale", factory.customer, quantities, shipping_date=TODAY + days(due))
    factory.order("purchase", metals, {"WIRE": 2}, {"delivery_date_edit": True, "delivery_date_store": TODAY + days(4)})
    where = {"warehouse": factory.warehouse, "location": factory.warehouse.production_location}
    dates = {"planned_start_date": TODAY + days(1), "planned_date": TODAY + days(8)}
    running = factory.add("production", **factory.lines({"MOTOR": 3})[0], bom=motor, **where, **dates)
    running.set_moves()
    factory.pool.get("production").wait([running])


def from_request(factory, data):
    """Its products, BOMs and stock, a supplier for each part, and the first demand of each product."""
    parts, supplier = {}, factory.party("Wholesaler")
    for line in data["bill_of_materials"]:
        parts.setdefault(line["product"], {})[line["component"]] = line["quantity"]
    for row in data["products"]:
        is_made = row["product"] in parts
        factory.item(row["product"], row["product"], 1, producible=is_made, purchasable=not is_made, salable=True)
    for row in data["products"]:
        if row["product"] in parts:
            factory.bom({row["product"]: 1}, parts[row["product"]], 7 * row["lead_time"])
        else:
            factory.offer(row["product"], supplier, 7 * row["lead_time"], round(row["unit_cost"], 2))
    factory.count({row["product"]: round(row["opening_stock"]) for row in data["products"] if row.get("opening_stock")})
    sold = {row["product"]: round(row["quantity"]) for row in reversed(data["demand"])}
    factory.order("sale", factory.customer, sold, shipping_date=TODAY + days(70))


def main():
    config.update_etc(sys.argv[1])
    from trytond.pool import Pool
    from trytond.transaction import Transaction

    request, pool = json.load(sys.stdin), Pool(DATABASE)
    pool.init()
    # Tryton wants to know beforehand which tables will be locked.
    locked = [model._table for _, model in pool.iterobject() if hasattr(model, "_table") and not getattr(model, "table_query", None)]
    with Transaction().start(DATABASE, 1, _lock_tables=locked) as transaction:
        if not pool.get("company.company").search([]):
            Factory(pool).open_company()
        with transaction.set_context(company=1, _skip_warnings=True):
            factory = Factory(pool)
            factory.set_up()
            from_request(factory, request["data"]) if request else pumps(factory)


if __name__ == "__main__":
    main()
