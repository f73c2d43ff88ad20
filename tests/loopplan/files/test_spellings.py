from datetime import date

import pytest

from loopplan.files.spellings import date_readings, named_span, number_readings


@pytest.mark.parametrize(
    ("text", "with_point", "with_comma"),
    [
        ("1500", 1500, 1500),
        ("1,500", 1500, 1.5),
        ("1.500", 1.5, 1500),
        ("0,500", None, 0.5),
        ("1234.567", 1234.567, None),
        ("1,234.5", 1234.5, None),
        ("1.234.567", None, 1234567),
        ("1\u202f234,5", None, 1234.5),
        ("1'234.50", 1234.5, None),
        ("12,34,567", 1234567, None),
        ("7%", 0.07, 0.07),
        ("12,5 %", None, 0.125),
        ("\u22123.5", -3.5, None),
        ("$1,200.50", 1200.5, None),
        ("12,50 €", None, 12.5),
        ("1.5E+03", 1500, None),
        (".5", 0.5, None),
    ],
)
def test_a_number_reads_under_each_decimal_mark_that_fits(text, with_point, with_comma):
    readings = number_readings(text)
    assert (readings.get("."), readings.get(",")) == (with_point, with_comma)


@pytest.mark.parametrize("text", ["-", "n/a", "NaN", "inf", "1_000", "1,23,4", "1 2", "5 kg", "%", ".", "1.2.3", "1-2"])
def test_other_text_is_no_number(text):
    assert number_readings(text) == {}


@pytest.mark.parametrize(
    "text",
    [
        "2027-03-04",
        "2027/3/4",
        "20270304",
        "2027-03-04 00:00:00",
        "2027-03-04T23:30:00.000+01:00",
        "2027-W09-4",
        "4 March 2027",
        "04-Mar-27",
        "Thursday, March 4th, 2027 3:00 PM",
        "4. März 2027",
        "4 de marzo de 2027",
        "2027年3月4日",
    ],
)
def test_a_date_that_shows_its_order(text):
    assert set(date_readings(text).values()) == {date(2027, 3, 4)}


def test_a_date_of_figures_reads_in_each_order_that_fits():
    assert date_readings("03/04/2027") == {"dmy": date(2027, 4, 3), "mdy": date(2027, 3, 4)}
    assert date_readings("4/13/27") == {"mdy": date(2027, 4, 13)}


@pytest.mark.parametrize("text", ["27-01-04", "31/02/2027", "4 March", "week 12", "3", "4 jui 2027", "13/13/2027"])
def test_other_text_is_no_date(text):
    assert date_readings(text) == {}


@pytest.mark.parametrize(
    ("texts", "span"),
    [
        (["2027-W3", "2027W03", "2027 KW 3", "KW 3/2027", "CW03-27", "Week 3, 2027"], ("week", 3, 2027, True)),
        (["KW 3", "kw03", "Calendar week 3"], ("week", 3, None, True)),
        (["W3", "Week 3", "Wk. 3"], ("week", 3, None, False)),
        (["2027-03", "2027M3", "03/2027", "3.2027", "March 2027", "Mrz-27", "Mar '27"], ("month", 3, 2027, True)),
        (["March", "Mär"], ("month", 3, None, True)),
        (["Mar 27", "2027-13", "KW 54", "Total", "2027", "2027-W09-4"], None),
    ],
)
def test_weeks_and_months_as_people_name_them(texts, span):
    assert {text: named_span(text) for text in texts} == dict.fromkeys(texts, span)
