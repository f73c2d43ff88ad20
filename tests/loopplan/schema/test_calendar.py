from datetime import date

import pytest

import loopplan
from loopplan.request import read_request
from loopplan.schema.calendar import Calendar
from tests.support.cases import case, faults

WEEKS = {"start": "2027-01-04", "period": "week"}
# From a Monday, with the Wednesday off.
WORKING = WEEKS | {"period": "day", "working_days": ["mon", "tue", "wed", "thu", "fri"], "holidays": ["2027-01-06"]}


def request(calendar, periods=5, **tables):
    data = {"periods": periods, "products": [{"product": "A", "holding_cost": 1}], "resources": [{"resource": "R"}]}
    return {"model": "closed_loop_mrp", "calendar": calendar, "data": data | tables}


def lines(*dates):
    return [{"product": "A", "date": each, "quantity": 10} for each in dates]


def periods_of(calendar, table, *dates):
    return [row.period for row in getattr(read_request(request(calendar, **{table: lines(*dates)})).data, table)]


def test_a_week_runs_from_the_weekday_of_the_start():
    assert periods_of(WEEKS | {"start": "2027-01-06"}, "demand", "2027-01-06", "2027-01-12", "2027-01-13") == [1, 1, 2]


def test_a_month_runs_from_the_day_of_the_start_or_its_last_day():
    months = {"start": "2027-01-31", "period": "month"}
    assert periods_of(months, "demand", "2027-02-27", "2027-02-28", "2027-03-30", "2027-03-31") == [1, 2, 2, 3]


def test_on_a_closed_day_demand_counts_before_and_arrivals_after():
    dates = "2027-01-05", "2027-01-06", "2027-01-07", "2027-01-09", "2027-01-11"
    assert periods_of(WORKING, "demand", *dates) == [2, 2, 3, 4, 5]
    assert periods_of(WORKING, "receipts", *dates) == [2, 3, 3, 5, 5]


def test_a_start_on_a_closed_day_begins_with_the_next_working_day():
    from_saturday = WORKING | {"start": "2027-01-02"}
    assert periods_of(from_saturday, "demand", "2027-01-02", "2027-01-04", "2027-01-05") == [1, 1, 2]


@pytest.mark.parametrize("period", ["day", "week", "month"])
def test_the_first_day_of_a_period_lies_in_it(period):
    closed = {"working_days": ("tue", "sat"), "holidays": (date(2028, 2, 5),)} if period == "day" else {}
    calendar = Calendar(start=date(2028, 1, 30), period=period, **closed)
    assert [calendar.period_of(calendar.first_day(each).item()) for each in range(1, 60)] == list(range(1, 60))


def test_overdue_rows_count_in_period_1_and_later_ones_are_left_out():
    given = request(WEEKS, demand=lines("2026-12-01", "2027-01-03", "2027-02-07", "2027-02-08"))
    result = loopplan.solve(given)
    assert [(row["due_date"], row["quantity"]) for row in result["orders"]] == [("2027-01-04", 20), ("2027-02-01", 10)]
    assert result["warnings"][:2] == [
        "demand: 2 rows with a total quantity of 20 dated before the start, counted as overdue in period 1.",
        "demand: 1 row with a total quantity of 10 dated after the horizon, left out.",
    ]
    assert given["data"]["demand"] == lines("2026-12-01", "2027-01-03", "2027-02-07", "2027-02-08")


def test_the_plan_is_dated_in_working_days():
    given = request(WORKING, demand=lines("2027-01-11"), products=[{"product": "A", "lead_time": 3, "holding_cost": 1}])
    [lot] = loopplan.solve(given)["plan"]["production"]
    assert (lot["period"], lot["date"], lot["due_period"], lot["due_date"]) == (2, "2027-01-05", 5, "2027-01-11")


def test_a_model_without_periods_releases_its_orders_at_the_start():
    orders = loopplan.solve(case("lot_sizing", "tiny_by_hand") | {"calendar": WEEKS})["orders"]
    assert {(order["release_date"], order["due_date"]) for order in orders} == {("2027-01-04", None)}


@pytest.mark.parametrize(
    ("row", "detail"),
    [
        ({"date": "2027-01-06"}, "2027-01-06 is not a working day."),
        ({"date": "2027-01-12"}, "2027-01-12 is outside the horizon, 2027-01-04 to 2027-01-11."),
        ({"date": "2027-02-30"}, "There is no date '2027-02-30'."),
        ({"date": ["2027-01-04"]}, "Expected a date such as '2027-01-31', not a list."),
        ({"date": "2027-01-04", "period": 1}, "Give a date or a period, not both."),
    ],
)
def test_a_date_that_has_no_period_is_one_fault(row, detail):
    given = request(WORKING, capacities=[{"resource": "R", "capacity": 1} | row])
    assert faults(given) == {"/data/capacities/0/date": detail}


def test_a_faulty_or_missing_calendar_is_reported_once():
    assert list(faults(request(WORKING | {"period": "week", "holidays": None}, demand=lines("2027-01-04")))) == [
        "/calendar/working_days"
    ]
    assert "needs a `calendar`" in faults(request(None, demand=lines("2027-01-04")))["/data/demand/0/date"]
