"""Tables as planners keep them."""

from datetime import date

import pytest
from openpyxl.styles import Alignment

from loopplan import Limits
from loopplan.files.reading.uploads import read_upload
from tests.support.sheets import (
    CALENDAR,
    WEEKS,
    csv_set,
    data_of,
    parts_of,
    refusal,
    refusals,
    warnings_of,
    workbook,
    zip_of,
)

MARCH = [["calendar.start", "2027-03-01"], ["calendar.period", "week"]]
DAYS = [["calendar.start", "2027-01-04"], ["calendar.period", "day"], ["calendar.working_days", "mon;tue;wed;thu;fri"]]
PARTS = "product\npump\nmotor\nbolt\nfan\n"
BILL = [("pump", "motor", 1), ("motor", "bolt", 4), ("pump", "bolt", 2)]


def values(raw, table):
    return [tuple(row.values()) for row in data_of(raw)[table]]


def bill(text):
    return csv_set(products=PARTS, bill_of_materials=text.replace("|", "\n"))


@pytest.mark.parametrize(
    ("header", "calendar", "whens"),
    [
        ("product,1,2", [], [1, 2]),
        ("SKU,P3,P4", WEEKS, [3, 4]),
        ("Item,Week 1,Week 2", [], [1, 2]),
        ("product,W1,W2", WEEKS, ["2027-01-04", "2027-01-11"]),
        ("product,Week 9,Week 10", MARCH, ["2027-03-01", "2027-03-08"]),
        ("product,KW 53,KW 1", WEEKS, ["2026-12-28", "2027-01-04"]),
        ("product,2027-W3,2027-W04", WEEKS, ["2027-01-18", "2027-01-25"]),
        ("product,Jan 27,Feb 27", CALENDAR, ["2027-01-04", "2027-02-04"]),
        ("product,März,April", MARCH, ["2027-03-01", "2027-04-01"]),
        (",11/01/2027,18/01/2027", WEEKS, ["2027-01-11", "2027-01-18"]),
    ],
)
def test_periods_may_run_across_the_top(header, calendar, whens):
    raw = csv_set(calendar, demand=f"Demand\n{header}\nA,5,7\n")
    assert values(raw, "demand") == [("A", whens[0], 5), ("A", whens[1], 7)]
    assert "2 columns across the top gave the quantity" in warnings_of(raw)


def test_a_cross_table_may_have_totals_descriptions_and_gaps():
    demand = "product,Description,1,2,3,Total\nA,Pump,5,,-,5\nB,Fan,0,1,2,3\nTotal,,5,1,2,8\n"
    raw = csv_set(products="product\nA\nB\n", demand=demand)
    assert values(raw, "demand") == [("A", 1, 5), ("B", 1, 0), ("B", 2, 1), ("B", 3, 2)]
    assert "not read: 'Total' and 'Description'" in warnings_of(raw)


def test_weeks_without_a_year_take_the_one_in_which_most_are_planned():
    settings = "key,value\nmodel,closed_loop_mrp\ndata.periods,52\ncalendar.start,2027-01-04\ncalendar.period,week\n"
    raw = csv_set(settings=settings, demand="product,KW 52,KW 53,KW 1,KW 2,KW 3,KW 4\nA,1,,,,,2\n")
    assert values(raw, "demand") == [("A", "2026-12-21", 1), ("A", "2027-01-25", 2)]


def test_the_finest_of_several_names_for_a_time_counts():
    two_headers = "Week,2,3\nproduct,2027-01-12,2027-01-19\nA,5,\n"
    assert values(csv_set(WEEKS, demand=two_headers), "demand") == [("A", "2027-01-12", 5)]
    two_columns = "product,Month,KW,quantity\nA,1,2,5\n"
    assert data_of(csv_set(WEEKS, demand=two_columns))["demand"][0]["date"] == "2027-01-11"


def test_first_days_across_the_top_are_months():
    rows = [["resource", date(2027, 1, 1), date(2027, 2, 1)], ["saw", 160, 0]]
    tables = {"resources": [["resource"], ["saw"]], "capacities": rows}
    assert values(workbook(None, CALENDAR, **tables), "capacities") == [
        ("saw", "2027-01-04", 160),
        ("saw", "2027-02-04", 0),
    ]
    assert "is a month, but this table needs a figure for each week" in refusal(workbook(None, WEEKS, **tables))


@pytest.mark.parametrize(
    ("demand", "calendar", "message"),
    [
        ("product,1,2\nB,5,7", [], "cell A2: Unknown product 'B'"),
        ("product,1,2\nA,5,x", [], "column 2, cell C2: Expected a number"),
        ("product,1,9\nA,5,7", [], "cell C1: Period 9 is past the last"),
        ("product,1,P1\nA,5,7", [], "cell C1: Column B is for the same time"),
        ("product,KW 2,Jan 2027\nA,5,5", WEEKS, "Column B is for the same time"),
        ("product,1,Price\nA,5,7", [], "cell C1: Unknown column 'Price'"),
        ("product,2027-01,2027-02\nA,5,7", [], "cell B1: Dates need a calendar"),
        ("product,Week 1,Week 2\nA,5,7", MARCH, "may count from the plan's start, or from the year's"),
        ("product,Jan 27,Jan 28\nA,5,7", DAYS, "'Jan 28' seems to be a day"),
        ("product,9,10\nA,5,7", MARCH, "Write P9 or KW 9"),
        ("product,Week,quantity\nA,3,7", MARCH, "cell B2: '3' may count from the plan's start"),
        ("product,period,quantity\nA,KW 3,7", [], "'KW 3' needs a calendar"),
        ("product,date,quantity\nA,2027-W53,7", WEEKS, "The year has no week 53"),
    ],
)
def test_a_fault_about_periods_is_told_once_at_its_cell(demand, calendar, message):
    assert message in refusal(csv_set(calendar, demand=demand))


def test_the_cells_of_a_cross_table_count_as_rows():
    demand = "product,1,2,3,4,5,6,7,8\n" + "A,1,1,1,1,1,1,1,1\n" * 200
    assert "the rows limit of 300" in refusal(csv_set(demand=demand), limits=Limits(rows=300))


@pytest.mark.parametrize(
    ("heading", "cell", "day"),
    [
        ("date", "2027-W3", "2027-01-18"),
        ("period", "KW 3", "2027-01-18"),
        ("KW", "3", "2027-01-18"),
        ("Week", "18 Jan 2027", "2027-01-18"),
        ("date", "2027-02", "2027-02-01"),
        ("Month", "2", "2027-02-01"),
    ],
)
def test_a_row_may_name_its_week_or_month(heading, cell, day):
    raw = csv_set(WEEKS, demand=f"product,{heading},quantity\nA,{cell},5\n")
    assert data_of(raw)["demand"] == [{"product": "A", "date": day, "quantity": 5}]
    assert day in warnings_of(raw) or "'Week' as period" in warnings_of(raw)


def test_a_span_of_months_lasts_to_the_end_of_the_last():
    lines = "product,component,quantity,from_date,to_date\npump,bolt,1,2027-02,2027-03\n"
    raw = csv_set(CALENDAR, products=PARTS, bill_of_materials=lines)
    assert values(raw, "bill_of_materials") == [("pump", "bolt", 1, "2027-02-04", "2027-03-31")]


@pytest.mark.parametrize(
    "text",
    [
        "Level,Item,Qty|1,pump,|2,motor,1|3,bolt,4|2,bolt,2",
        "Stufe,Komponente,Menge|0,pump,1|.1,motor,1|..2,bolt,4|0.1,bolt,2",
        "level,component,quantity|1,pump,1|1.1,motor,1|1.1.1,bolt,4|1.2,bolt,2",
        "Level 0,Level 1,Level 2,quantity|pump,,,|,motor,,1|,,bolt,4|,bolt,,2",
        "L1,L2,L3,quantity|pump,,,|pump,motor,,1|pump,motor,bolt,4|pump,bolt,,2",
        "part,quantity|pump,1|  motor,1|    bolt,4|  bolt,2",
        "level,parent,item,quantity|1,pump,motor,1|2,motor,bolt,4|1,pump,bolt,2",
        "level,product,component,quantity|1,pump,motor,1|2,pump,bolt,4|1,pump,bolt,2",
        "level,parent,item,quantity|1,pump,motor,1|2,motor,bolt,4|1,pump,bolt,2|1,motor,bolt,4",
        "level,parent,item,quantity|0,,pump,|1,pump,motor,1|2,motor,bolt,4|1,pump,bolt,2",
        "level,part,quantity|0,pump,1|1,motor,1|2,bolt,3|2,bolt,1|1,bolt,2",
        "Parent,Child,Qty per|pump,motor,1|motor,bolt,4|pump,bolt,2",
    ],
)
def test_a_bill_of_materials_in_any_shape(text):
    assert values(bill(text), "bill_of_materials") == BILL


def test_the_indent_of_a_cell_is_a_level():
    def indent(book):
        for row, depth in enumerate([0, 2, 4, 2], 2):
            book["BOM"].cell(row, 1).alignment = Alignment(indent=depth)

    rows = [["Part", "Qty"], ["pump"], ["motor", 1], ["bolt", 4], ["bolt", 2]]
    assert values(workbook(indent, products=[[name] for name in PARTS.split()], BOM=rows), "bill_of_materials") == BILL


def test_a_sub_assembly_that_is_shown_twice_counts_once():
    raw = bill("level,part,quantity|0,pump,1|1,motor,1|2,bolt,4|1,bolt,2|0,fan,1|1,motor,2|2,bolt,4")
    assert values(raw, "bill_of_materials") == [*BILL, ("fan", "motor", 2)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("level,part,quantity|0,pump,1|2,bolt,4", "cell A3: A level is missing"),
        ("level,part,quantity|0,pump,1|one,bolt,4", "cell A3: Expected a level"),
        ("level,part,quantity|0,pump,100|1,bolt,400", "cell C2: A top product's quantity must be 1"),
        ("level,part,quantity|1,bolt,4|0,pump,1", "cell B2: No row above has a lesser level"),
        ("level,part,quantity|0,pump,1|1,nut,4", "cell B3: Unknown component 'nut'"),
        ("level,part,quantity,route|0,pump,1,b|1,bolt,4,", "cell D2: This is a top product"),
        ("level,part,quantity|0,motor,1|1,bolt,4|0,fan,1|1,motor,2|2,bolt,8", "other parts here than in row 2"),
        ("level,parent,part,quantity|1,pump,motor,1|2,fan,bolt,4", "this is a part of 'motor' in row 2"),
        ("L1,L2,quantity|pump,,|fan,bolt,4", "cell A3: This parent needs a row of its own"),
        ("part,quantity|pump,1|bolt,4", "or else a column level"),
    ],
)
def test_a_bill_whose_shape_is_unclear_is_refused(text, message):
    assert message in refusal(bill(text))


@pytest.mark.parametrize(
    ("heading", "cell", "calendar", "value"),
    [
        ("Lead time (days)", "8", WEEKS, 2),
        ("lead_time_working_days", "10", WEEKS, 2),
        ("Lieferzeit in Tagen", "31", CALENDAR, 2),
        ("Lead time [weeks]", "2", DAYS, 10),
        ("Lead time (days)", "7", DAYS, 7),
        ("Lead time (calendar days)", "7", DAYS, 5),
        ("lead_time", "3 weeks", WEEKS, 3),
        ("Yield %", "95", [], 0.95),
        ("Yield (%)", "95%", [], 0.95),
        ("Unit cost (EUR)", "3", [], 3),
    ],
)
def test_a_unit_in_the_heading_is_converted(heading, cell, calendar, value):
    assert values(csv_set(calendar, products=f"product,{heading}\nA,{cell}\n"), "products") == [("A", value)]


@pytest.mark.parametrize(
    ("heading", "message"),
    [
        ("Lead time (days)", "the length of a period is unknown"),
        ("Lead time (hours)", "is not quite lead_time"),
        ("Safety stock (days)", "is not quite safety_stock"),
        ("Holding cost (per year)", "is not quite holding_cost"),
        ("Holding cost %", "is not quite holding_cost"),
        ("Yield %", "may be shares already"),
        ("SKU", "would be read as product, as column A is"),
        ("Max stock", "Unknown column 'Max stock'. The table also takes"),
        ("Annual holding cost", "Unknown column 'Annual holding cost'. The table also takes"),
    ],
)
def test_no_advice_about_a_heading_changes_its_meaning(heading, message):
    fault = refusal(csv_set(products=f"product,{heading}\nA,1\n"))
    assert message in fault
    assert "Did you mean" not in fault


def test_a_due_date_is_not_taken_for_the_start_of_a_firm_order():
    [unknown, _] = refusals(csv_set(WEEKS, firm_orders="product,Due date,quantity\nA,2027-02-01,5\n"))
    assert "Unknown column 'Due date'" in str(unknown)


def test_the_number_of_a_week_beside_a_date_is_left_out():
    raw = csv_set(WEEKS, demand="KW,Artikel,Liefertermin,Menge,Kunde\n5,A,1.2.2027,5,Meyer\n")
    assert values(raw, "demand") == [("A", "2027-02-01", 5)]
    assert "not read: 'KW' and 'Kunde'" in warnings_of(raw)


def test_a_sheet_may_have_another_name_beside_the_empty_one_of_a_template():
    raw = csv_set(demand="product,period,quantity\n", **{"Sales orders": "product,period,quantity\nA,1,5\n"})
    assert values(raw, "demand") == [("A", 1, 5)]


@pytest.mark.parametrize("name", ["Orders", "Plan 2027"])
def test_a_table_of_unclear_meaning_is_not_talked_into_a_note(name):
    lines = "product,period,quantity\nA,1,5\n"
    fault = refusal(csv_set(demand=lines, **{name: lines}))
    assert "Its columns fit demand, forecast, returns, receipts or firm_orders" in fault
    assert "#" not in fault


def test_remarks_need_not_be_marked_as_notes():
    settings = "key,value,Remarks\nmodel,closed_loop_mrp,\ndata.periods,8,two months\n"
    raw = csv_set(settings=settings, **{"Read me": "Ask the planning office"})
    assert read_upload(raw) == read_upload(csv_set())
    assert "'Remarks' was not read. The sheet 'Read me' was taken for a note" in warnings_of(raw)


def test_a_note_that_looks_like_data_is_told():
    warnings = warnings_of(csv_set(products="product,# Lead time\nA,2\n", **{"#Sales": "product\n"}))
    assert "'# Lead time' is a note, so there is no lead_time" in warnings
    assert "these are notes, which are not read: '#Sales'" in warnings


@pytest.mark.parametrize("book", ["book-", "Plan - week 12 - "])
def test_csv_files_may_carry_the_name_of_their_workbook(book):
    files = parts_of(csv_set(**{"# guide": "Read me"}))
    assert read_upload(zip_of({book + name: text for name, text in files.items()})) == read_upload(csv_set())


def test_a_negative_line_comes_off_its_own_order_and_then_off_its_period():
    lines = "product,date,quantity,order\nA,2027-01-04,5,S1\nA,2027-01-05,0.3,S2\nA,2027-01-06,-1.3,S2\n"
    assert [row["quantity"] for row in data_of(csv_set(WEEKS, demand=lines))["demand"]] == [4, 0]
    assert "cell C5: Must be at least 0, or be made up for" in refusal(
        csv_set(WEEKS, demand=f"{lines}A,2027-01-11,-1,\n")
    )


def test_only_lines_that_agree_in_all_but_their_figures_add_up():
    uses = "product,material,quantity,scrap\nA,tin,0.1,\nA,tin,0.2,1\n"
    assert values(csv_set(materials="material\ntin\n", material_use=uses), "material_use") == [("A", "tin", 0.3, 1)]
    assert "An earlier row" in refusal(bill("product,component,quantity,to_period|pump,bolt,1,2|pump,bolt,1,3"))
