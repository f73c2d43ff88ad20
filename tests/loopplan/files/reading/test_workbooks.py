import io
import json
import random
from contextlib import suppress
from datetime import date, datetime, time

import pytest
import xlsxwriter
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import loopplan
from loopplan import Limits
from loopplan.files.reading.uploads import read_upload
from tests.support.sheets import CALENDAR, SETTINGS, csv_set, data_of, parts_of, refusal, warnings_of, workbook, zip_of

DEMAND = ["product", "period", "quantity"]
PRODUCTS_PART = "xl/worksheets/sheet3.xml"


def formatted(heading, value, number_format):
    def edit(book):
        book["products"]["A2"].number_format = number_format

    return workbook(
        edit, products=[[heading, "product"], [value, "A"]] if heading != "product" else [[heading], [value]]
    )


@pytest.mark.parametrize(
    ("value", "number_format", "product"),
    [
        (17, "0000", "0017"),
        (12345, "0000", "12345"),
        (17, "General", "17"),
        (17, "[Blue]0000_ ;\\-0000;;@", "0017"),
        (17, "#0000", "0017"),
        (17, "0000\\ ", "0017"),
        (17, "P-0000", "P-0017"),
        (17, "0_)", "17"),
        (1.1, "0.00", "1.10"),
        (17042, '"P-"000\\-000', "P-017-042"),
        ("0017", "@", "0017"),
        (CellRichText("Pump ", TextBlock(InlineFont(b=True), "XL")), "General", "Pump XL"),
    ],
)
def test_an_id_reads_as_it_is_shown(value, number_format, product):
    assert data_of(formatted("product", value, number_format))["products"] == [{"product": product}]


@pytest.mark.parametrize(
    "number_format",
    [
        "0.0 USD",
        "0 Stk",
        "Standard",
        "0.0 m",
        "General\\ \\h",
        "0.00",
        '#,##0 "days"',
        "[Red]0.0",
        "[$SEK-41D] 0",
        "0.0E+00",
    ],
)
def test_a_number_is_its_value_whatever_its_format(number_format):
    assert data_of(formatted("unit_cost", 0.125, number_format))["products"][0]["unit_cost"] == 0.125


@pytest.mark.parametrize(
    ("heading", "value", "message"),
    [
        ("unit_cost", "=1+1", "The formula has no stored value"),
        ("unit_cost", "#DIV/0!", "The cell shows the error '#DIV/0!'"),
        ("unit_cost", date(2027, 5, 1), "Expected a number, but the spreadsheet holds the date 2027-05-01"),
        ("unit_cost", time(1, 30), "The spreadsheet holds a time of day"),
        ("unit_cost", True, "Expected a number, not TRUE"),
        ("unit_cost", "1,500", "'1,500' is ambiguous"),
        ("product", date(2027, 1, 2), "The spreadsheet turned this into the date 2027-01-02"),
        ("product", 12345678901234567, "The spreadsheet keeps only 15 digits"),
    ],
)
def test_a_cell_that_could_be_misread_is_refused(heading, value, message):
    row = {"product": "A", "unit_cost": 1} | {heading: value}
    fault = refusal(workbook(products=[list(row), list(row.values())]))
    assert fault.startswith(f"sheet products, row 2, column {heading}")
    assert message in fault


def test_a_formula_counts_by_its_stored_value_but_not_by_a_placeholder():
    def with_formula(**stored):
        with xlsxwriter.Workbook(raw := io.BytesIO()) as book:
            for name, rows in {"settings": SETTINGS, "products": [["product", "min_lot"], ["A"]]}.items():
                sheet = book.add_worksheet(name)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
            sheet.write_formula("B2", "=6*7", **stored)
        return raw.getvalue()

    assert data_of(with_formula(value=42))["products"][0]["min_lot"] == 42
    assert "no stored value" in refusal(with_formula())
    parts = parts_of(with_formula())
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b' fullCalcOnLoad="1"', b"")
    assert data_of(zip_of(parts))["products"][0]["min_lot"] == 0


@pytest.mark.parametrize("setting", [{}, {"epoch": CALENDAR_MAC_1904}, {"iso_dates": True}])
def test_dates_read_in_each_date_system(setting):
    def edit(book):
        for name, value in setting.items():
            setattr(book, name, value)

    rows = [["product", "date", "quantity"], ["A", date(2027, 3, 4), 1], ["A", datetime(2027, 3, 4, 23, 59), 1]]
    assert [row["date"] for row in data_of(workbook(edit, CALENDAR, demand=rows))["demand"]] == ["2027-03-04"] * 2


def test_names_titles_and_margins_do_not_matter():
    rows = [
        ["Bill of materials"],
        [],
        [None, "Product", None, "COMPONENT", " Quantity "],
        [],
        [None, "A", None, "B", 2],
    ]
    raw = workbook(
        lambda book: book["Bill Of Materials"].merge_cells("A1:E1"),
        products=[["product"], ["A"], ["B"]],
        **{"Bill Of Materials": rows},
    )
    assert data_of(raw)["bill_of_materials"] == [{"product": "A", "component": "B", "quantity": 2}]


def test_a_merged_label_holds_for_each_row_and_a_merged_figure_is_refused():
    rows = [DEMAND, ["A", 1, 5], [None, 2, 6]]
    labels = workbook(lambda book: book["demand"].merge_cells("A2:A3"), demand=rows)
    assert data_of(labels)["demand"][1] == {"product": "A", "period": 2, "quantity": 6}
    figures = workbook(lambda book: book["demand"].merge_cells("C2:C3"), demand=[DEMAND, ["A", 1, 5], ["A", 2]])
    assert "cell C3: The cell is part of a merged one" in refusal(figures)


def test_what_is_hidden_is_read_and_reported():
    def hide(book):
        book["demand"].sheet_state = "hidden"
        book["demand"].row_dimensions[2].hidden = True

    raw = workbook(hide, demand=[DEMAND, ["A", 1, 5]])
    assert len(data_of(raw)["demand"]) == 1
    assert "demand is hidden" in warnings_of(raw)
    assert "hidden or filtered rows (1)" in warnings_of(raw)


def test_an_unknown_sheet_is_refused_unless_it_is_a_note():
    assert "sheet Scratch: Unknown sheet 'Scratch'" in refusal(workbook(Scratch=[[1]]))
    assert data_of(workbook(**{"# Scratch": [["=1/0"]]})) == data_of(workbook())


def test_a_last_row_that_happens_to_be_a_sum_is_data():
    raw = workbook(demand=[["period", "quantity", "product"], [1, 5, "A"], [2, 5, "A"], [3, 10, "A"]])
    assert len(data_of(raw)["demand"]) == 3


@pytest.mark.parametrize(
    "rows",
    [
        '<row r="3"><c r="A3" t="str"><v>B</v></c></row><row r="2"><c r="A2" t="str"><v>A</v></c></row>',
        '<row><c r="$A$2" t="inlineStr"><is><t>A</t></is><v>0</v></c></row><row><c r="a3"><is><t>B</t></is></c></row>',
        '<row r="2"><c t="inlineStr"><v>A</v></c></row><row r="3"><c t="inlineStr"><is><r><t>B</t></r></is></c></row>',
    ],
    ids=["out of order", "value beside text", "text as value"],
)
def test_cells_read_as_other_programs_write_them(rows):
    parts = parts_of(workbook(products=[["product"]]))
    parts[PRODUCTS_PART] = parts[PRODUCTS_PART].replace(b"</sheetData>", f"{rows}</sheetData>".encode())
    assert data_of(zip_of(parts))["products"] == [{"product": "A"}, {"product": "B"}]


@pytest.mark.parametrize("lost", ["_rels/.rels", "xl/styles.xml"])
def test_a_workbook_may_lack_a_part_that_holds_no_cells(lost):
    parts = {f"/{name}": part for name, part in parts_of(workbook()).items() if name != lost}
    assert data_of(zip_of(parts)) == data_of(workbook())


def test_styles_that_nothing_links_to_are_found():
    parts = parts_of(formatted("product", 17, "0000"))
    parts["xl/_rels/workbook.xml.rels"] = parts["xl/_rels/workbook.xml.rels"].replace(b'/styles"', b'/other"')
    assert data_of(zip_of(parts))["products"] == [{"product": "0017"}]


def test_a_cell_in_the_far_corner_is_found():
    parts = parts_of(workbook())
    corner = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    parts[PRODUCTS_PART] = parts[PRODUCTS_PART].replace(b"</sheetData>", corner)
    assert "cell XFD1048576: This cell has no heading" in refusal(zip_of(parts))


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (workbook()[:2000], "is corrupt or cut short"),
        (b"<html>Sign in</html>", "is corrupt or cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(500), "is corrupt, or is no .xls workbook"),
        (zip_of(parts_of(workbook()) | {PRODUCTS_PART: "<worksheet><sheetData>"}), "is corrupt: its part"),
        (zip_of(parts_of(workbook()) | {PRODUCTS_PART: '<!DOCTYPE a [<!ENTITY b "c">]><a/>'}), "is corrupt: its part"),
        (zip_of({"_rels/.rels": "<Relationships/>"}), "is corrupt, or is no .xlsx workbook"),
    ],
    ids=["cut", "html", "xls", "xml", "entities", "parts"],
)
def test_a_corrupt_file_is_refused_by_name(raw, message):
    assert refusal(raw, name="plan.xlsx").startswith(f"The file 'plan.xlsx' {message}")


@pytest.mark.parametrize("limit", [{"unpacked_bytes": 10_000}, {"rows": 100}, {"cells": 1000}], ids=str)
@pytest.mark.parametrize("kind", ["workbook", "csv"])
def test_a_file_past_a_limit_is_refused_by_the_limit_name(kind, limit):
    rows = [DEMAND, *[["A", 1, 100]] * 1500]
    raw = (
        workbook(demand=rows) if kind == "workbook" else csv_set(demand="\n".join(",".join(map(str, r)) for r in rows))
    )
    [(name, most)] = limit.items()
    assert f"the {name} limit of {most:,}" in refusal(raw, limits=Limits(**limit))


def test_damage_anywhere_is_a_fault_and_never_a_crash():
    draw, outcomes = random.Random(1), set()
    sound = workbook(more_settings=CALENDAR, demand=[["product", "date", "quantity"], ["A", date(2027, 3, 4), 1.5]])
    for _ in range(150):
        parts = parts_of(original := draw.choice([sound, csv_set(CALENDAR, demand="product,period,quantity\nA,1,2\n")]))
        name = draw.choice([None, *(name for name in parts if "theme" not in name and "docProps" not in name)])
        damaged = bytearray(parts[name] if name else original)
        for _ in range(draw.randint(1, 3)):
            damaged[draw.randrange(len(damaged))] = draw.choice(b'09AZ-.,"<\n\x00\xff')
        outcome = "refused"
        with suppress(loopplan.InvalidRequest):
            loopplan.validate(read_upload(zip_of(parts | {name: bytes(damaged)}) if name else bytes(damaged)))
            outcome = "read"
        outcomes.add(outcome)
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_json_is_read_in_any_unicode_encoding(encoding):
    request = loopplan.example("lot_sizing") | {"name": "Größe"}
    assert read_upload(json.dumps(request, ensure_ascii=False).encode(encoding), "request.json") == request
