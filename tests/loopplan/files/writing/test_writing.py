import copy
import io
import random
from datetime import datetime

import openpyxl
import pytest

import loopplan
from loopplan.files.reading.uploads import read_upload
from loopplan.files.writing.request_workbook import request_csv_files, request_workbook, request_zip
from loopplan.files.writing.result_workbook import result_workbook
from loopplan.models import MODELS
from loopplan.schema.records import fields_of, tables_of
from tests.support.cases import case, names
from tests.support.sheets import rows_of

WRITERS = pytest.mark.parametrize("write", [request_workbook, request_zip])
TRICKY = [
    "=x",
    "'=x",
    "0017",
    "[1,2]",
    " a ",
    '"a"',
    "null",
    "Total",
    "Ergebnis",
    "# a",
    "#N/A",
    "a\r\nb",
    "_x000D_",
    "<r>a</r>",
    "1,500",
    '="1"',
    "a\u0308",
    "product",
]


def mrp(products, **data):
    return {"model": "closed_loop_mrp", "data": {"periods": 2, "products": products, **data}}


@WRITERS
@pytest.mark.parametrize("model", MODELS)
def test_every_example_and_case_reads_back_unchanged(model, write):
    for request in (loopplan.example(model), *(case(model, name) for name in names(model))):
        document = read_upload(write(request))
        assert document == request
        assert not document.warnings


@WRITERS
def test_every_kind_of_value_reads_back_unchanged(write):
    type_2 = {"points": [1, 2, 3], "theta_left": 0.7, "theta_right": 0}
    products = [{"product": name, "unit_cost": 0.1 + 0.2, "bought": False, "backlog_cost": None} for name in TRICKY]
    demand = [{"product": "=x", "date": "2027-01-05", "quantity": each} for each in (1.125, [1, 2, 3, 4], type_2)]
    request = mrp(
        products, demand=[*demand, {"product": "0017", "period": 2, "quantity": 0}], returns=[], receipts=None
    ) | {
        "name": "",
        "reference": None,
        "metadata": {"a.b": [1, {"c": None}], "ü": "=x"},
        "calendar": {"start": "2027-01-04", "period": "day", "holidays": ["2027-01-06"], "working_days": None},
        "solver": {},
    }
    loopplan.validate(request)
    assert read_upload(write(request)) == request


@WRITERS
@pytest.mark.parametrize(
    ("model", "method"),
    [
        ("lot_sizing", {}),
        ("lot_sizing", None),
        (
            "lot_sizing",
            {"name": "possibilistic", "max_likely_loss": None, "weights": {"low": 0, "likely": 1, "high": 0}},
        ),
        ("lot_sizing", {"name": "fuzzy_goals", "goals": {"cost": {}, "co2": {"points": [[1, 1], [2, 0]]}}}),
        ("reverse_logistics", {"name": "soft_constraints", "tolerances": {"demand": {"share": 0.3}, "returns": 4}}),
    ],
)
def test_method_options_read_back_unchanged(write, model, method):
    request = loopplan.example(model) | {"method": method}
    loopplan.validate(request)
    assert read_upload(write(request)) == request


@WRITERS
def test_any_id_and_any_number_read_back_unchanged(write):
    draw = random.Random(1)
    pieces = [*TRICKY, *"\"'\\,;|\t\n =+-@#[{0.e_x", "\x01", "\x7f", "\xa0", "\u200b", "\uffff", "😀", "sep="]
    ids = ["".join(draw.choices(pieces, k=draw.randint(1, 3))) for _ in range(1000)]
    request = mrp([{"product": each, "min_lot": draw.random() * 10 ** draw.randint(-12, 9)} for each in ids])
    assert read_upload(write(request)) == request


def test_csv_files_need_no_decimal_setting():
    files = request_csv_files(mrp([{"product": "A", "unit_cost": 1.125}]))
    assert "file.decimal" not in files["settings.csv"]
    assert "A,1.1250," in files["products.csv"]


def test_a_copy_of_a_document_from_a_file_is_plain():
    assert type(copy.deepcopy(read_upload(request_zip(loopplan.example("lot_sizing"))))) is dict


@pytest.mark.parametrize("model", MODELS)
def test_the_template_has_and_explains_every_column(model):
    book = openpyxl.load_workbook(io.BytesIO(request_workbook(loopplan.example(model))))
    explained = {row[0] for row in book["# guide"].values if row[3]}
    for name, table in tables_of(MODELS[model].data).items():
        header = book[name][1]
        assert {cell.value for cell in header} >= set(fields_of(table.row)) - {"period"}
        assert all(cell.comment.text for cell in header)
        assert explained >= set(fields_of(table.row))


def test_the_template_survives_an_edit_in_another_program():
    request = mrp([{"product": "0017"}], returns=[])
    book = openpyxl.load_workbook(io.BytesIO(request_workbook(request)))
    book["returns"].append(["0017", 2, 5])
    book.save(edited := io.BytesIO())
    assert read_upload(edited.getvalue())["data"]["returns"] == [{"product": "0017", "period": 2, "quantity": 5}]


@pytest.fixture(scope="module")
def result():
    request = mrp(
        [{"product": "=A1", "unit_cost": 2, "holding_cost": 1}], demand=[{"product": "=A1", "period": 2, "quantity": 5}]
    )
    return loopplan.solve(request | {"calendar": {"start": "2027-01-04", "period": "week"}})


def test_a_result_has_a_summary_orders_and_a_sheet_for_each_table(result):
    sheets = rows_of(result_workbook(result, "Week 1"))
    assert list(sheets) == ["summary", "orders", "item records", *result["plan"]]
    summary = {row[0]: row[1] for row in sheets["summary"]}
    assert (summary["Week 1"], summary["cost"], summary["status"], summary["audit"]) == (None, 10, "optimal", "passed")
    order = dict(zip(*sheets["orders"], strict=True))
    assert (order["item"], order["quantity"], order["due_date"]) == ("=A1", 5, datetime(2027, 1, 11))


def test_no_workbook_holds_a_formula(result):
    for raw in (result_workbook(result, "=B2"), request_workbook(mrp([{"product": "=A1"}]) | {"name": "+1"})):
        cells = [cell for sheet in openpyxl.load_workbook(io.BytesIO(raw)) for row in sheet for cell in row]
        assert {cell.data_type for cell in cells if str(cell.value).startswith(("=", "+"))} == {"s"}


@pytest.mark.parametrize(
    ("model", "name"),
    [
        ("recovery_planning", "tiny_hedge"),
        ("reverse_logistics", "by_hand_soft"),
        ("hybrid_inventory", "tiny"),
        ("lot_sizing", "tiny_by_hand"),
    ],
)
def test_each_model_and_method_has_a_result_workbook(model, name):
    result = loopplan.solve(case(model, name))
    sheets = rows_of(result_workbook(result))
    for table, rows in (result["plan"] | ({"runs": result["runs"]} if result["runs"] else {})).items():
        assert len(sheets[table]) == 1 + len(rows)


def test_a_result_without_a_plan_says_why():
    result = loopplan.solve(case("lot_sizing", "due_date_too_short"))
    assert result["diagnosis"]["summary"] in [row[0] for row in rows_of(result_workbook(result))["summary"]]
