"""Invented data for Odoo, in a company of its own."""

import datetime

# Far enough ahead that nothing is overdue on the day of a live run.
START = datetime.date(2037, 1, 5)
DUE = "2037-01-26 11:00:00"


class Company:
    def __init__(self, odoo):
        self.odoo, self.items, self.templates = odoo, {}, {}
        number = odoo.call("res.company", "search_count", domain=[])
        self.name = f"Invented Works {number}"
        self.id = odoo.add("res.company", name=self.name)
        odoo.context = {"allowed_company_ids": [self.id]}
        if not odoo.read("stock.warehouse", "id"):
            odoo.add("stock.warehouse", name=self.name, code=f"W{number}", company_id=self.id)
        [self.warehouse] = odoo.read("stock.warehouse", "lot_stock_id", "code")
        self.units = {name: odoo.find("uom.uom", name=name) for name in ("Units", "Dozens", "Pack of 6", "kg", "g")}
        self.vendor, self.customer = self.add("res.partner", name="Parts Inc"), self.add("res.partner", name="Shop")

    def add(self, model, **values):
        return self.odoo.add(model, company_id=self.id, **values)

    def connect(self, **other):
        return self.odoo.connect(warehouse=self.name, **other)

    def item(self, name, code=None, unit="Units", key=None, **values):
        values = {
            "is_storable": True,
            "standard_price": 5,
            "uom_id": self.units[unit],
            "default_code": code or False,
        } | values
        self.items[key or code or name] = id_ = self.add("product.product", name=name, **values)
        self.templates[key or code or name] = self.odoo.read(
            "product.product", "product_tmpl_id", where=[("id", "=", id_)]
        )[0]["product_tmpl_id"][0]

    def part(self, name, code=None, unit="Units", key=None, vendor_unit=None, price=4, **values):
        self.item(name, code, unit, key, **values)
        self.offer(key or code or name, vendor_unit or unit, price)

    def offer(self, key, unit="Units", price=4, **terms):
        terms = {"partner_id": self.vendor, "delay": 5, "price": price, "product_uom_id": self.units[unit]} | terms
        self.add("product.supplierinfo", product_tmpl_id=self.templates[key], **terms)

    def variants(self, name, codes):
        """Crimson and Azure. Returns the ids by which a BOM's line names them."""
        attribute = self.odoo.add("product.attribute", name="Shade")
        values = [
            self.odoo.add("product.attribute.value", name=each, attribute_id=attribute) for each in ("Crimson", "Azure")
        ]
        lines = [(0, 0, {"attribute_id": attribute, "value_ids": [(6, 0, values)]})]
        self.templates[name] = template = self.add(
            "product.template", name=name, is_storable=True, attribute_line_ids=lines
        )
        rows = self.odoo.read(
            "product.product", "product_template_attribute_value_ids", where=[("product_tmpl_id", "=", template)]
        )
        for row, shade, code in zip(rows, ("Crimson", "Azure"), codes, strict=True):
            self.items[f"{name} {shade}"] = row["id"]
            self.odoo.call("product.product", "write", ids=[row["id"]], vals={"default_code": code})
        return [row["product_template_attribute_value_ids"] for row in rows]

    def line(self, key, quantity, unit="Units", **more):
        return (
            0,
            0,
            {"product_id": self.items[key], "product_qty": quantity, "product_uom_id": self.units[unit], **more},
        )

    def bom(self, key, *lines, unit="Units", **values):
        head = {"product_tmpl_id": self.templates[key], "product_uom_id": self.units[unit], "produce_delay": 3}
        return self.add("mrp.bom", bom_line_ids=lines, **head | values)

    def count(self, key, quantity):
        place = {"product_id": self.items[key], "location_id": self.warehouse["lot_stock_id"][0]}
        quant = self.odoo.add("stock.quant", inventory_quantity=quantity, **place)
        self.odoo.call("stock.quant", "action_apply_inventory", ids=[quant])

    def sell(self, quantities, unit="Units", line=(), **head):
        lines = [
            (
                0,
                0,
                {
                    "product_id": self.items[key],
                    "product_uom_qty": each,
                    "product_uom_id": self.units[unit],
                    **dict(line),
                },
            )
            for key, each in quantities.items()
        ]
        order = self.add("sale.order", partner_id=self.customer, order_line=lines, **{"commitment_date": DUE} | head)
        self.odoo.call("sale.order", "action_confirm", ids=[order])
        return self.odoo.find("stock.picking", sale_id=order)

    def ship(self, picking, quantities, *, backorder=True):
        for move in self.odoo.read("stock.move", "product_id", where=[("picking_id", "=", picking)]):
            quantity = sum(each for key, each in quantities.items() if self.items[key] == move["product_id"][0])
            self.odoo.call("stock.move", "write", ids=[move["id"]], vals={"quantity": quantity, "picked": quantity > 0})
        choice = {"skip_backorder": True, "picking_ids_not_to_backorder": [] if backorder else [picking]}
        self.odoo.call("stock.picking", "button_validate", ids=[picking], context=self.odoo.context | choice)

    def take_back(self, picking, quantity):
        wizard = self.odoo.add("stock.return.picking", picking_id=picking)
        line = self.odoo.find("stock.return.picking.line", wizard_id=wizard)
        self.odoo.call("stock.return.picking.line", "write", ids=[line], vals={"quantity": quantity})
        return self.odoo.call("stock.return.picking", "action_create_returns", ids=[wizard])["res_id"]


def every_kind_of_fault(company):
    """A product for each folder of tests/faults/odoo, under the same name."""
    item, part, bom, line, sell = company.item, company.part, company.bom, company.line, company.sell
    for name, code, component, each, stock, sold in [
        ("Pump", "P1", "Seal", 2, 2, 10),
        ("Kite", "K1", "Cloth", 1, 0, 5),
        ("Fridge", "F1", "-20 sensor", 1, 0, 5),
    ]:
        item(name, code)
        part(component)
        bom(code, line(component, each))
        if stock:
            company.count(code, stock)
        sell({code: sold})
    item("Coil", "C1"), part("Wire", "W1", "kg"), bom("C1", line("W1", 250, "g")), sell({"C1": 4})
    item("Cup", "CUP"), part("Clay", "CLAY"), bom("CUP", line("CLAY", 12), unit="Dozens"), sell({"CUP": 24})
    item("Gate", "G1"), part("Hinge", "H1", vendor_unit="Dozens", price=36), bom("G1", line("H1", 2)), sell({"G1": 11})
    part("Jar", "J1"), sell({"J1": 2}, "Pack of 6")
    part("Boiler", "B1"), sell({"B1": 5}, line={"customer_lead": 21}, commitment_date=False)

    part("Drill", "D1"), company.count("D1", 10)
    company.ship(delivery := sell({"D1": 10}), {"D1": 10})
    company.ship(company.take_back(delivery, 4), {"D1": 4})
    company.take_back(delivery, 1)
    part("Vase", "V1"), company.count("V1", 6), company.ship(sell({"V1": 10}), {"V1": 6}, backorder=False)
    (
        item("Set", "KIT1"),
        part("Fork", "FK"),
        part("Knife", "KN"),
        bom("KIT1", line("FK", 1), line("KN", 1), type="phantom"),
    )
    company.count("FK", 10), company.ship(sell({"KIT1": 10}), {"FK": 10})

    part("Board", "BO"), company.variants("Shelf", ["SH", "SH"]), bom("Shelf", line("BO", 1))
    sell({"Shelf Crimson": 3, "Shelf Azure": 7})
    (
        part("Plank", "PL"),
        company.variants("Bench", [False, False]),
        bom("Bench", line("PL", 1)),
        sell({"Bench Crimson": 10}),
    )
    part("Crimson paint", "PC"), part("Azure paint", "PA")
    shades = zip(("PC", "PA"), company.variants("Stool", ["ST-C", "ST-A"]), strict=True)
    bom("Stool", *(line(paint, 1, bom_product_template_attribute_value_ids=[(6, 0, ids)]) for paint, ids in shades))
    sell({"Stool Crimson": 10})
    part("Bracket", key="in stock"), part("Bracket", key="needed"), company.count("in stock", 100)
    item("Rack", "RK"), bom("RK", line("needed", 2)), sell({"RK": 5})

    part("Glue", "GLUE", is_storable=False), part("Painting", "SRV", type="service", is_storable=False)
    item("Box", "BX"), bom("BX", line("GLUE", 1), line("SRV", 1)), sell({"BX": 5})
    part("Frame", "FR1"), part("Tube", "TU1"), company.count("TU1", 4), sell({"FR1": 5})
    bom("FR1", line("TU1", 2), type="subcontract", subcontractor_ids=[(6, 0, [company.vendor])])


def workshop(company):
    """One work centre of 40 hours a week, closed for a day, and more tables to make than fit into one week."""
    item, part, line = company.item, company.part, company.line
    (
        item("Table", "TABLE", standard_price=200),
        item("Sawdust", "DUST", "kg"),
        item("Leg set", "LEGS"),
        part("Leg", "LEG"),
    )
    company.offer("LEG", price=3, min_qty=100, sequence=2)
    company.bom("LEGS", line("LEG", 4), type="phantom")
    bench = company.add("mrp.workcenter", name="Bench", time_start=30, time_stop=30, costs_hour=20)
    operations = [(0, 0, {"name": "Join", "workcenter_id": bench, "time_cycle_manual": 120})]
    company.bom(
        "TABLE", line("LEGS", 2), product_qty=2, operation_ids=operations, byproduct_ids=[line("DUST", 500, "g")]
    )
    [centre] = company.odoo.read("mrp.workcenter", "resource_calendar_id")
    holiday = {"date_from": "2037-01-20 00:00:00", "date_to": "2037-01-20 23:00:00"}
    company.odoo.add(
        "resource.calendar.leaves", name="Holiday", calendar_id=centre["resource_calendar_id"][0], **holiday
    )
    place = {"product_id": company.items["LEG"], "location_id": company.warehouse["lot_stock_id"][0]}
    company.add("stock.warehouse.orderpoint", product_min_qty=8, product_max_qty=8, trigger="manual", **place)
    company.odoo.call("stock.warehouse", "write", ids=[company.warehouse["id"]], vals={"delivery_steps": "pick_ship"})
    company.sell({"TABLE": 50})
