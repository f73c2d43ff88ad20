"""Exports that were once misread. Those under tests/faults/odoo are a live Odoo 19's, of invented data."""

import csv
import io
from collections import Counter
from datetime import date
from pathlib import Path

import pytest

import loopplan
from loopplan.erp.exports import File
from loopplan.erp.importing import Options, import_exports
from loopplan.erp.orders import orders_csv

FAULTS = Path(__file__).parents[2] / "faults"
START = date(2027, 1, 4)


def adding(folder, kind, columns):
    """An export with more columns, each given as its cells from the top."""
    rows = list(csv.reader((FAULTS / folder / f"{kind}.csv").read_text().splitlines()))
    text = io.StringIO()
    csv.writer(text).writerows(
        [*row, *more] for row, *more in zip(rows, *([name, *cells] for name, cells in columns.items()), strict=True)
    )
    return text.getvalue()


def imported(folder, system="odoo", **texts):
    contents = {path.stem: path.read_bytes() for path in (FAULTS / folder).iterdir()}
    contents |= {kind: text.encode() for kind, text in texts.items()}
    files = [File(kind, contents[kind]) for kind in ("bom", "stock", "orders")]
    request, warnings = import_exports(system, *files, Options(start=START))
    return request, "\n".join(warnings)


def ordered(request):
    totals = Counter()
    for order in loopplan.solve(request)["orders"]:
        totals[order["action"], order["item"], order.get("unit")] += order["quantity"]
    return dict(totals)


def for_odoo(request, action):
    return list(csv.DictReader(io.StringIO(orders_csv(loopplan.solve(request), action, "odoo"))))


@pytest.mark.parametrize(
    ("folder", "orders"),
    [
        ("plain", {("make", "P1", "Units"): 8, ("buy", "S1", "Units"): 15}),
        ("no_stock_at_all", {("make", "K1", "Units"): 5, ("buy", "CL1", "Units"): 5}),
        ("bom_line_in_grams", {("make", "C1", "Units"): 4, ("buy", "W1", "g"): 1000}),
        ("bom_in_dozens", {("make", "CUP", "Units"): 24, ("buy", "CLAY", "Units"): 23}),
        ("vendor_sells_dozens", {("make", "G1", "Units"): 13, ("buy", "H1", "Units"): 24}),
        ("sold_in_packs", {("make", "J1", "Units"): 6, ("buy", "L1", "Units"): 5}),
        ("subcontracted", {("buy", "FR1", "Units"): 4}),
        ("variant_lines_with_column", {("make", "ST-C", "Units"): 10, ("buy", "PC", "Units"): 9}),
        ("name_with_minus", {("make", "F1", "Units"): 64, ("buy", "-20 sensor", "Units"): 14}),
        ("name_with_minus_mixed", {("make", "F1", "Units"): 4}),
    ],
)
def test_the_orders_are_right_and_have_their_units(folder, orders):
    assert ordered(imported(f"odoo/{folder}")[0]) == orders


@pytest.mark.parametrize(
    ("folder", "warning"),
    [
        ("odoo/customer_return", "may be too much for 'S00031'"),
        ("odoo/no_backorder", "may be too much for 'S00030'"),
        ("odoo/kit_partly_shipped", "may be too much for 'S00041'"),
        ("odoo/variants_share_a_code", "would put all their orders on one of them"),
        ("odoo/variant_without_code", "cannot find a variant without a code, such as 'Bench (Crimson)'"),
        ("odoo/two_products_one_name", "'Bracket' can be told by name only"),
        ("odoo/variant_lines", "also those meant for other variants"),
        ("odoo/untracked_parts", "never shows 'GLUE' and 'SRV'"),
        ("odoo/customer_lead_time", "1 order line without a delivery date"),
        ("files/04-odoo-french-locations", "'Emplacements virtuels/Production' (240), 'Partenaires/Clients' (120)"),
        ("files/07-odoo-no-delivery-date", "1 order line without a delivery date"),
    ],
)
def test_what_an_export_cannot_tell_is_warned_of(folder, warning):
    assert warning in imported(folder)[1]
    assert warning[:16] not in imported("odoo/plain")[1]


def test_odoos_files_have_the_unit_the_deadline_and_the_name_as_it_is():
    [made] = for_odoo(imported("odoo/bom_in_dozens")[0], "make")
    assert (made["product_qty"], made["product_uom_id"], made["date_deadline"]) == ("24", "Units", "2027-01-18")
    [bought] = for_odoo(imported("odoo/name_with_minus")[0], "buy")
    assert (bought["order_line/product_id"], bought["order_line/product_uom_id"]) == ("-20 sensor", "Units")


@pytest.mark.parametrize("name", ["=1+1", "+cmd|' /c calc'!A0", "@SUM(1)"])
def test_a_formula_is_still_made_harmless(name):
    order = {"action": "make", "item": name, "quantity": 1, "release_period": 1, "due_period": 1}
    assert orders_csv({"orders": [order]}, "make", "odoo").splitlines()[1].startswith(f"'{name}")


@pytest.mark.parametrize("folder", ["odoo/customer_return", "odoo/no_backorder"])
def test_an_order_without_an_open_delivery_is_no_demand(folder):
    request, _ = imported(folder, orders=adding(folder, "orders", {"Delivery Status": ["Fully Delivered"]}))
    assert request["data"]["demand"] == []


def test_open_stock_moves_give_demand_receipts_and_returns():
    moves = """Source Document,Status,Date Scheduled,Product,Demand,Unit,Source Location Type,Destination Location Type
S00041,Waiting,2027-01-18 11:00:00,[KN] Knife,10,Units,Internal,Customer
S00041,Done,2027-01-02 11:00:00,[FK] Fork,10,Units,Internal,Customer
P00007,Available,2027-01-11 11:00:00,[KN] Knife,0.5,Dozens,Vendor,Internal
Return of WH/OUT/9,Available,2027-01-11 11:00:00,[FK] Fork,2,Units,Customer,Internal
,Available,2027-01-11 11:00:00,[KN] Knife,1,Units,Internal,Internal
"""
    request, warnings = imported("odoo/kit_partly_shipped", orders=moves)
    assert ordered(request) == {("buy", "KN", "Units"): 3}
    assert request["data"]["returns"] == [{"product": "FK", "date": "2027-01-11", "quantity": 2}]
    assert "under way" not in warnings


def test_the_expected_date_stands_in_for_a_delivery_date():
    orders = adding("odoo/customer_lead_time", "orders", {"Expected Date": ["2027-02-18 06:36:01"]})
    assert imported("odoo/customer_lead_time", orders=orders)[0]["data"]["demand"][0]["date"] == "2027-02-18"


def test_untracked_parts_are_left_out():
    bom = adding("odoo/untracked_parts", "bom", {"BoM Lines/Component/Track Inventory": ["False", ""]})
    assert ordered(imported("odoo/untracked_parts", bom=bom)[0]) == {("make", "BX", "Units"): 4}


def with_ids(folder, bom, stock, orders):
    columns = {
        "bom": {"BoM Lines/Component/ID": bom},
        "stock": {"Product/ID": stock},
        "orders": {"Order Lines/Product/ID": orders},
    }
    return imported(folder, **{kind: adding(folder, kind, more) for kind, more in columns.items()})[0]


def test_database_ids_keep_variants_and_namesakes_apart():
    shelves = for_odoo(with_ids("odoo/variants_share_a_code", [5], [5, 5], [11, 12]), "make")
    assert {row["product_id/.id"]: row["product_qty"] for row in shelves} == {"11": "3", "12": "7"}
    [brackets] = for_odoo(with_ids("odoo/two_products_one_name", [8], [3, 3, 7, 7], [3]), "buy")
    assert (brackets["order_line/product_id/.id"], brackets["order_line/product_qty"]) == ("8", "8")


def test_a_line_for_several_values_continues_in_the_rows_below():
    bom = "Product,BoM Lines/Component,BoM Lines/Quantity,BoM Lines/Apply on Variants\n"
    bom += (
        "Stool,[PC] Crimson paint,2,Shade: Rose\n,,,Shade: Crimson\n,[PA] Azure paint,2,Shade: Crimson\n,,,Size: Tall\n"
    )
    assert ordered(imported("odoo/variant_lines", bom=bom)[0]) == {
        ("make", "ST-C", "Units"): 10,
        ("buy", "PC", "Units"): 19,
    }


def test_exported_costs_are_used_in_the_unit_of_stock():
    columns = {"BoM Lines/Component/Cost": [12], "BoM Lines/Component/Unit": ["kg"], "Product/Cost": [10]}
    request, warnings = imported("odoo/bom_line_in_grams", bom=adding("odoo/bom_line_in_grams", "bom", columns))
    assert ordered(request)["buy", "W1", "kg"] == 1
    assert loopplan.solve(request)["breakdown"]["cost"]["production"] == pytest.approx(4 * 10)
    assert "not money" not in warnings


def test_a_cost_is_not_guessed_to_be_for_a_gram():
    bom = adding("odoo/bom_line_in_grams", "bom", {"BoM Lines/Component/Cost": [12], "Product/Cost": [10]})
    assert "Without a cost or a price, 'W1'" in imported("odoo/bom_line_in_grams", bom=bom)[1]


def test_a_bom_that_was_filled_down_keeps_all_its_lines():
    request, _ = imported("files/05-odoo-bom-filled-down")
    assert [line["component"] for line in request["data"]["bill_of_materials"]] == ["B", "S", "M"]


def test_erpnexts_newer_labels_phantoms_losses_and_rates():
    lines = ",".join(f"{label} (Components)" for label in ("Item Code", "Qty", "Is Stock Item"))
    bom = f"""ID,Item,Quantity (Output Qty),% Process Loss,Is Phantom BOM,{lines}
B1,P,2,20,0,KIT,2,1
,,,,,PAINTING,1,0
B2,KIT,1,0,1,BOLT,4,1
"""
    request, _ = imported(
        "files/06-erpnext-scientific-ids", "erpnext", bom=bom, stock="Item Code,Actual Qty,Valuation Rate\nBOLT,5,0.3\n"
    )
    assert ordered(request) == {("make", "P", None): 12.5, ("buy", "BOLT", None): 45}
    assert request["data"]["products"][-1].items() >= {"product": "BOLT", "unit_cost": 0.3}.items()


@pytest.mark.parametrize(
    ("folder", "given", "message"),
    [
        ("files/06-erpnext-scientific-ids", {"system": "erpnext"}, "cell D2: A spreadsheet has cut this id down"),
        ("odoo/plain", {"stock": "Product,Quantity,Location/Location Type\nP1,1,Interne\n"}, "Unknown usage 'Interne'"),
        (
            "odoo/plain",
            {"bom": "Product,BoM Lines/Component,BoM Lines/Quantity\nP,B,1\nP,B,2\n"},
            "the BOM's id column",
        ),
    ],
)
def test_what_cannot_be_read_safely_is_refused(folder, given, message):
    with pytest.raises(loopplan.InvalidRequest, match=message):
        imported(folder, **given)
