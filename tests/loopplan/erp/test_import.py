import csv
import io
import random
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pytest

import loopplan
from loopplan.erp.exports import File
from loopplan.erp.importing import Options, import_exports

EXPORTS = Path(__file__).parent / "exports"
START = date(2027, 1, 4)
ODOO_BOM = "product_tmpl_id,product_qty,produce_delay,bom_line_ids/product_id,bom_line_ids/product_qty\n"
ODOO_LINES = "product_id,product_uom_qty,order_id/commitment_date\n"


def sample(system, kind):
    return (EXPORTS / f"{system}_{kind}.csv").read_text(encoding="utf-8")


def imported(system, options=None, **given):
    """The request and all warnings, from the sample exports except where others are given."""
    contents = {kind: given.get(kind) or sample(system, kind) for kind in ("bom", "stock", "orders")}
    files = [File(kind, each if isinstance(each, bytes) else each.encode()) for kind, each in contents.items()]
    request, warnings = import_exports(system, *files, Options(start=START, **options or {}))
    return request, "\n".join(warnings)


def table(request, name, *columns):
    return sorted(tuple(row[column] for column in columns) for row in request["data"][name])


def bom_of(request):
    return table(request, "bill_of_materials", "product", "component", "quantity")


def demand_of(request):
    return table(request, "demand", "product", "date", "quantity")


def stock_of(request):
    return {item: stock for item, stock in table(request, "products", "product", "opening_stock") if stock}


def as_workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(raw := io.BytesIO())
    return raw.getvalue()


def test_odoo_batches_kits_units_locations_and_open_quantities():
    request, warnings = imported("odoo")
    assert bom_of(request) == [
        ("MOTOR", "BOLT", 2),
        ("MOTOR", "Copper wire", 0.25),
        ("PUMP", "0017", 1),
        ("PUMP", "BOLT", 6),
        ("PUMP", "MOTOR", 1),
    ]
    assert stock_of(request) == {"BOLT": 1250, "Copper wire": 1.5, "MOTOR": 4, "PUMP": 3}
    assert demand_of(request) == [
        ("0017", "2027-02-02", 5),
        ("BOLT", "2026-12-22", 12),
        ("PUMP", "2026-12-18", 6),
        ("PUMP", "2027-02-02", 20),
    ]
    for said in ("(total quantity 129): not in an internal", "(total quantity 500): quotations", "no costs", "overdue"):
        assert said in warnings


def test_erpnext_default_boms_stock_units_and_open_quantities():
    request, warnings = imported("erpnext")
    assert bom_of(request) == [
        ("MOTOR", "BOLT", 2),
        ("MOTOR", "WIRE", 0.25),
        ("PUMP", "0017", 1),
        ("PUMP", "BOLT", 6),
        ("PUMP", "MOTOR", 1),
    ]
    assert stock_of(request) == {"BOLT": 1250, "WIRE": 1.5, "MOTOR": 4, "PUMP": 3}
    assert demand_of(request) == [("BOLT", "2027-01-05", 24), ("PUMP", "2026-12-18", 6), ("PUMP", "2027-02-02", 20)]
    assert "not read: 'Projected Qty'" in warnings
    assert "one was used for 'PUMP' (row 3)" in warnings


def test_an_overdue_order_is_a_shortage_and_the_rest_is_just_in_time():
    result = loopplan.solve(imported("odoo")[0])
    assert [(row["product"], row["period"], row["quantity"]) for row in result["plan"]["shortages"]] == [("PUMP", 1, 3)]
    assert {(each["action"], each["item"], each["quantity"], each["release_date"]) for each in result["orders"]} == {
        ("make", "PUMP", 3, "2027-01-04"),
        ("buy", "0017", 3, "2027-01-04"),
        ("make", "MOTOR", 19, "2027-01-18"),
        ("buy", "Copper wire", 3.25, "2027-01-18"),
        ("make", "PUMP", 20, "2027-01-25"),
        ("buy", "0017", 20, "2027-01-25"),
        ("buy", "0017", 5, "2027-02-01"),
    }


def test_demand_that_can_never_be_served_is_short_and_nothing_is_made_for_it():
    bom = f"{ODOO_BOM}TOP,1,70,SUB,1\nSUB,1,21,PART,50\n"
    exports = {"bom": bom, "stock": "product_id,quantity\nPART,5000\n", "orders": f"{ODOO_LINES}TOP,10,2027-01-11\n"}
    result = loopplan.solve(imported("odoo", {"periods": 6}, **exports)[0])
    assert (result["status"], result["orders"]) == ("optimal", [])
    assert (result["plan"]["shortages"][-1]["period"], result["plan"]["shortages"][-1]["quantity"]) == (6, 10)


@pytest.mark.parametrize("seed", range(12))
def test_the_plan_is_that_of_lot_for_lot_netting(seed):
    draw, items = random.Random(seed), [f"I{number}" for number in range(9)]
    parts = {
        item: {part: draw.choice([0.25, 1, 3, 40]) for part in draw.sample(items[at + 1 :], 2)}
        for at, item in enumerate(items[:6])
    }
    weeks = {item: draw.randint(0, 2) if item in parts else 1 for item in items}
    stock = {item: draw.choice([0, 5, 80, 5000]) for item in items}
    sales = [(draw.choice(items), draw.randint(15, 20), draw.randint(1, 60)) for _ in range(8)]
    bom = ""
    for item, lines in parts.items():
        for index, (part, quantity) in enumerate(lines.items()):
            bom += f"{',,' if index else f'{item},1,{7 * weeks[item]}'},{part},{quantity}\n"
    request, _ = imported(
        "odoo",
        {"buy_days": 7},
        bom=ODOO_BOM + bom,
        stock="product_id,quantity\n" + "".join(f"{item},{quantity}\n" for item, quantity in stock.items()),
        orders=ODOO_LINES
        + "".join(f"{i},{quantity},{START + timedelta(weeks=week - 1)}\n" for i, week, quantity in sales),
    )
    gross, releases = Counter(), {}
    for item, week, quantity in sales:
        gross[item, week] += quantity
    for item in items:
        for week in range(1, 21):
            net, stock[item] = max(0, gross[item, week] - stock[item]), max(0, stock[item] - gross[item, week])
            if net:
                releases[item, week - weeks[item]] = net
                gross.update({(part, week - weeks[item]): net * each for part, each in parts.get(item, {}).items()})
    orders = loopplan.solve(request)["orders"]
    assert {(order["item"], order["release_period"]): order["quantity"] for order in orders} == pytest.approx(releases)


@pytest.mark.parametrize("system", ["odoo", "erpnext"])
def test_workbooks_and_resaved_files_give_the_same_request(system):
    rows = {kind: list(csv.reader(io.StringIO(sample(system, kind)))) for kind in ("bom", "stock", "orders")}
    resaved = {
        kind: "\r\n".join(";".join(cell.replace(".", ",") for cell in row) for row in each).encode("cp1252")
        for kind, each in rows.items()
    }
    workbooks = {kind: as_workbook(each) for kind, each in rows.items()}
    assert imported(system, **resaved)[0] == imported(system, **workbooks)[0] == imported(system)[0]


@pytest.mark.parametrize("suffix", ["ods", "xls"])
def test_an_export_that_libreoffice_saved_gives_the_same_request(suffix):
    assert imported("odoo", orders=(EXPORTS / f"odoo_orders.{suffix}").read_bytes())[0] == imported("odoo")[0]


def test_subtotals_of_a_grouped_export_are_left_out():
    rows = [
        ["Product", "Location", "Quantity"],
        ["[PUMP] Pump (2)", None, 7],
        ["[PUMP] Pump", "WH/A", 3],
        ["[PUMP] Pump", "WH/B", 4],
    ]
    request, warnings = imported("odoo", stock=as_workbook(rows))
    assert stock_of(request) == {"PUMP": 7}
    assert "1 row of group subtotals" in warnings


def test_the_odoo_bom_with_the_lowest_sequence_wins():
    bom = "Product,Sequence,BoM Lines/Component,BoM Lines/Quantity\nPUMP,5,OLD,1\nPUMP,1,'-NEW,2\n"
    assert bom_of(imported("odoo", bom=bom)[0]) == [("PUMP", "-NEW", 2)]


def test_variants_take_their_products_bom_and_a_shared_code_is_not_one_product():
    bom = f"{ODOO_BOM}Table,1,0,[X] Leg,4\n,,,[X] Top,1\n"
    request, warnings = imported("odoo", bom=bom, orders=f"{ODOO_LINES}[T-R] Table (Red),1,2027-01-11\n")
    assert bom_of(request)[:2] == [("T-R", "[X] Leg", 4), ("T-R", "[X] Top", 1)]
    assert "share the code 'X'" in warnings


def test_erpnext_field_names_drafts_and_drop_shipments():
    fields = "item_code", "qty", "conversion_factor", "delivery_date", "delivered_by_supplier"
    header = "name,docstatus," + ",".join(f"items.{name}" for name in fields)
    rows = ["S1,1,pump,2,6,2027-01-11,0", "S1,1,MOTOR,5,1,2027-01-11,1", "S2,0,PUMP,9,1,2027-01-11,0"]
    assert demand_of(imported("erpnext", orders="\n".join([header, *rows]))[0]) == [("PUMP", "2027-01-11", 12)]


def test_negative_stock_and_a_mistyped_year_are_reported():
    orders = f"{ODOO_LINES}PUMP,1,2027-03-01\nPUMP,2,2207-03-01\n"
    request, warnings = imported("odoo", stock="product_id,quantity\nPUMP,-4\n", orders=orders)
    assert (stock_of(request), request["data"]["periods"]) == ({}, 9)
    assert "'PUMP' is negative" in warnings
    assert "total quantity of 2 dated after the horizon" in warnings


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"orders": f"{ODOO_LINES}PUMP,1,03/04/2027\n"}, "cell C2: '03/04/2027' is ambiguous.* --date-order"),
        ({"orders": f"{ODOO_LINES}PUMP,1,\n"}, "sheet orders, row 2, .* cell C2: This cell must not be empty"),
        ({"orders": "Product,Quantity,Status\nPUMP,1,Angebot\n"}, "cell C2: Unknown state 'Angebot'"),
        ({"stock": "Produkt,Menge\nPUMP,1\n"}, "sheet stock, row 1: .* headed 'product_id' or 'Product'"),
        ({"stock": "product_id/id,quantity\n__export__.product_7,1\n"}, "without the import-compatible option"),
        ({"stock": "Product,Quantity,Unit\nBOLT,1,Box\n"}, "sheet bom, row 6, .* counted in 'Box'"),
        ({"stock": "Product,Quantity\nBOLT,1e999\n"}, "cell B2: Expected a finite number"),
        ({"bom": f"{ODOO_BOM}A,0,0,B,1\n"}, "cell B2: The quantity that a BOM makes must be above 0"),
        ({"bom": f"{ODOO_BOM}A,,0,B,1\n"}, "cell B2: This cell must not be empty"),
        ({"bom": f"{ODOO_BOM}A,1,0,B,1\nB,1,0,A,1\n"}, "cell D.: A product contains itself"),
    ],
)
def test_a_fault_names_its_file_and_cell(given, message):
    with pytest.raises(loopplan.InvalidRequest, match=message):
        imported("odoo", **given)
