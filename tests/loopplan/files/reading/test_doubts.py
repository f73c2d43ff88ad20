"""No figure is guessed in silence."""

import pytest

from loopplan.files.reading.uploads import read_upload
from tests.support.sheets import WEEKS, csv_set, data_of, refusal, refusals, warnings_of, workbook

POINT, COMMA = [["file.decimal", "."]], [["file.decimal", ","]]


def costs(*cells):
    return "product;unit_cost\n" + "".join(f'P{number};"{cell}"\n' for number, cell in enumerate(cells))


def dates(*cells):
    return "product,date,quantity\n" + "".join(f"A,{cell},1\n" for cell in cells)


def first(raw, table, name):
    return data_of(raw)[table][0][name]


@pytest.mark.parametrize(
    "raw",
    [
        csv_set(COMMA, products=costs("1.125", "0.25")),
        csv_set(POINT, products="product;unit_cost;min_lot\nA;1,125;0,25\n"),
        csv_set(POINT, products=costs("0,25"), demand="product;period;quantity\nP0;1;1,125\n"),
    ],
    ids=["column", "sheet", "another file"],
)
def test_a_decimal_setting_that_the_figures_contradict_decides_nothing(raw):
    assert "is ambiguous: file.decimal is" in refusal(raw)


def test_a_decimal_setting_is_quoted_where_it_alone_makes_thousands():
    assert "'1,125' was read as 1125, as file.decimal says" in warnings_of(csv_set(POINT, products=costs("1,125")))
    assert "was read as" not in warnings_of(csv_set(POINT, products=costs("1,125", "0.5")))
    assert first(csv_set(POINT, products=costs("0,25")), "products", "unit_cost") == 0.25


def test_a_decimal_comma_holds_against_the_points_of_other_settings():
    raw = csv_set([*COMMA, ["solver.gap", "0.01"], ["solver.time_limit", "1.200"]], ";", products=costs("1.200"))
    assert first(raw, "products", "unit_cost") == 1200


def test_evidence_from_outside_the_column_is_named():
    assert "as '0.5' in products suggests" in warnings_of(csv_set(products="product,min_lot,co2\nA,1.200,0.5\n"))
    assert "suggests" not in warnings_of(csv_set(products=costs("1.200", "0.5")))
    raw = csv_set(WEEKS, demand=dates("02/01/2027"), receipts=dates("01/25/2027"))
    assert "'02/01/2027' was read as 1 February 2027, as '01/25/2027' in receipts suggests" in warnings_of(raw)


@pytest.mark.parametrize(
    ("cell", "settings", "points"),
    [
        ("[7; 8; 8,9]", [], [7, 8, 8.9]),
        ("[0,5, 1, 1,5]", [], [0.5, 1, 1.5]),
        ("[900, 1,000, 1,200]", [], [900, 1000, 1200]),
        ("[7, 8,9]", [], [7, 8, 9]),
        ("[1.125, 1.375, 1.625]", [], [1.125, 1.375, 1.625]),
        ("[1.125, 2, 3]", COMMA, [1.125, 2, 3]),
        ("[7, 8, 8,9]", POINT, [7, 8, 8, 9]),
    ],
)
def test_a_range_is_read_as_other_numbers_are(cell, settings, points):
    assert first(csv_set(settings, products=costs(cell)), "products", "unit_cost") == points


def test_a_range_whose_commas_may_be_decimal_ones_is_not_guessed():
    assert "'.' for 7, 8, 8 and 9 or ',' for 7, 8 and 8.9" in refusal(csv_set(products=costs("[7, 8, 8,9]")))
    assert "was read as 7, 8, 8 and 9" in warnings_of(csv_set(COMMA, products=costs("[7,8,8,9]")))


@pytest.mark.parametrize(
    ("number", "text", "meant"), [(1125, "0,25", 1.125), (1125, "0.25", 1.125), (1.2, "0,25", 1200)]
)
def test_half_converted_numbers_are_told(number, text, meant):
    raw = workbook(products=[["product", "unit_cost"], ["A", number], ["B", text]])
    assert f"check whether {meant} was meant" in warnings_of(raw)


def test_half_converted_dates_are_noticed_in_csv_too():
    assert "whether 2 January 2027 was meant" in warnings_of(csv_set(WEEKS, demand=dates("2027-02-01", "01/15/2027")))


@pytest.mark.parametrize(
    ("cells", "order", "date"),
    [
        (["27/02/21"], "ymd", "2027-02-21"),
        (["27.02.05"], "ymd", "2027-02-05"),
        (["27/02/21"], "dmy", "2021-02-27"),
        (["27/01/26", "15/01/27"], "", "2026-01-27"),
        (["25/01/27"], "", "2027-01-25"),
    ],
)
def test_the_setting_another_date_or_the_horizon_places_a_short_year(cells, order, date):
    assert first(csv_set([*WEEKS, ["file.date_order", order]], demand=dates(*cells)), "demand", "date") == date


def test_a_short_year_that_only_the_horizon_places_is_told():
    assert "read as 25 January 2027, with the year last" in warnings_of(csv_set(WEEKS, demand=dates("25/01/27")))
    assert "set file.date_order to ymd" in refusal(csv_set(WEEKS, demand=dates("27-02-05")))


def test_a_percentage_is_read_where_a_share_is_meant():
    raw = csv_set(
        [["solver.gap", "1%"]],
        products="product,yield,yield_low,safety_stock\nA,95%,90%,0%\nB,,,\n",
        bill_of_materials="product,component,quantity\nA,B,40%\n",
    )
    assert (first(raw, "products", "yield"), first(raw, "bill_of_materials", "quantity")) == ([0.9, 0.95, 0.95], 0.4)
    assert "40% was read as 0.4 units for each unit" in warnings_of(raw)


def test_a_tolerance_takes_a_percentage_only_as_its_share():
    def tolerance(key):
        settings = "key,value\nmodel,reverse_logistics\nmethod.name,soft_constraints\n"
        return csv_set(settings=f"{settings}method.tolerances.{key},30%\n", products="")

    assert read_upload(tolerance("demand.share"))["method"]["tolerances"] == {"demand": {"share": 0.3}}
    assert "30% is a percentage" in str(refusals(tolerance("demand"))[0])


@pytest.mark.parametrize(
    ("heading", "number", "number_format", "value"),
    [("yield", 0.5, "0.0%", 0.5), ("yield", 0.5, '0.0"%"', 0.005), ("lead_time", 14, '0 "days"', 2)],
)
def test_a_unit_in_the_format_counts(heading, number, number_format, value):
    def edit(book):
        book["products"]["B2"].number_format = number_format

    assert first(workbook(edit, WEEKS, products=[["product", heading], ["A", number]]), "products", heading) == value


@pytest.mark.parametrize(
    ("below", "warning"),
    [("Product,Period,Quantity\n", "row 3 repeats the header"), ("\n# Last year\n", "row 5 follows a gap")],
)
def test_a_second_table_is_told(below, warning):
    assert warning in warnings_of(csv_set(demand=f"product,period,quantity\nA,1,5\n{below}A,1,300\n"))


@pytest.mark.parametrize(
    ("ids", "warning"),
    [("0017\n17", "'0017' and '17'"), ("M 8\nM8", "'M 8' and 'M8'"), ("4.00638E+12", "cut digits off")],
)
def test_ids_that_may_be_slips_are_told(ids, warning):
    assert warning in warnings_of(csv_set(products=f"product\n{ids}\n"))


@pytest.mark.parametrize(
    ("last", "is_kept", "warning"),
    [
        ("Total général,6", False, "Row 5 of products holds totals"),
        ("Итого,6", False, "Row 5 of products holds totals"),
        (",6", False, "Row 5 of products holds totals"),
        ("Ergebnis,7", True, "read as data: row 5 ('Ergebnis')"),
        ("Total pumps,6", True, "read as data: row 5 ('Total pumps')"),
        ("Kokku,6", True, "read as data: row 5 ('Kokku')"),
        ("Total care,7", True, None),
        ('"""Ergebnis""",6', True, None),
    ],
)
def test_a_row_like_totals_goes_only_if_its_word_and_its_figures_agree(last, is_kept, warning):
    raw = csv_set(products=f"product,opening_stock\nA,1\nB,2\nC,3\n{last}\n")
    assert len(data_of(raw)["products"]) == 3 + is_kept
    assert warning in warnings_of(raw) if warning else "totals" not in warnings_of(raw)
