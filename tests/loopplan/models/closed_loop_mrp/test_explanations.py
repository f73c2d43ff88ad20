"""Orders, messages and warnings, on cases small enough to work by hand."""

from unittest import mock

import pytest

import loopplan
from loopplan.erp.orders import orders_table
from loopplan.models.closed_loop_mrp.search.ties import Ties
from tests.support.cases import case, fault
from tests.support.mrp import bench, bom, request, solve


def cells(rows, *columns):
    return [tuple(row.get(column) for column in columns) for row in rows]


def lines(product, *rows):
    return [
        {"product": product, "period": period, "quantity": quantity, "order": order} for order, period, quantity in rows
    ]


@pytest.mark.parametrize(
    ("need", "sizes", "lots"),
    [
        (120, {"max_lot": 50}, [50, 50, 20]),
        (105, {"max_lot": 50, "min_lot": 20}, [50, 35, 20]),
        (55, {"max_lot": 50, "min_lot": 40}, [40, 40]),
        (95, {"max_lot": 45, "lot_multiple": 10}, [40, 40, 20]),
    ],
)
def test_a_start_is_the_fewest_lots_largest_first(need, sizes, lots):
    result = solve(1, {"A": sizes | {"unit_cost": 1}}, demand={"A": [need]})
    assert [order["quantity"] for order in result["orders"]] == lots
    assert cells(result["plan"]["production"], "quantity", "lots") == [(sum(lots), len(lots))]


def test_orders_carry_the_name_the_unit_and_the_supplier():
    sources = [{"product": "A", "route": "sea", "supplier": "Acme"}]
    result = solve(1, {"A": {"name": "Axle", "unit": "kg"}, "B": {}}, sources=sources, demand={"A": [1], "B": [1]})
    assert cells(result["orders"], "action", "route", "supplier", "name", "unit") == [
        ("buy", "sea", "Acme", "Axle", "kg"),
        ("buy", None, None, None, None),
    ]


def test_an_export_leaves_out_what_the_erp_has_already():
    products = {"A": {"bought": False, "max_lot": 10, "holding_cost": 1}}
    result = solve(1, products, demand={"A": [25]}, firm_orders={"A": [14]})
    assert cells(result["orders"], "quantity", "firm") == [(10, 10), (10, 4), (5, 0)]
    assert [row["product_qty"] for row in orders_table(result, "make", "odoo")[1]] == [6, 5]


def test_lines_of_one_weight_are_served_by_period_and_then_by_row_after_the_opening_backlog():
    demand = lines("A", ("late", 2, 4), ("first", 1, 5), (None, 1, 2), ("second", 1, 5))
    result = solve(3, {"A": {"backlog_cost": 5, "opening_backlog": 2}}, demand=demand, **bench(6, "A"))
    assert cells(result["plan"]["order_status"], "order", "on_time", "complete_period", "limited_by") == [
        ("first", 4, 2, "bench"),
        ("second", 0, 3, "bench"),
        ("late", 0, 3, "bench"),
    ]


def test_the_allowance_covers_the_heaviest_line():
    demand = [{"product": "A", "period": 1, "quantity": 4, "weight": weight} for weight in (1, 3)]
    result = solve(2, {"A": {"lead_time": 1, "backlog_limit": 5}}, demand=demand, best_effort=True)
    assert (result["indicators"]["overdue"], result["objectives"]["lateness"]) == (3, 16)


def test_a_receipt_that_holds_up_a_parent_is_expedited_to_the_period_in_which_the_parent_should_start():
    products = {"A": {"lead_time": 1, "backlog_cost": 9}, "B": {"lead_time": 9}}
    receipts = lines("B", ("PO-1", 4, 5), ("PO-2", 5, 5))
    result = solve(6, products, bill_of_materials=bom(("A", "B", 1)), demand={"A": [0, 0, 5]}, receipts=receipts)
    assert cells(result["plan"]["messages"], "message", "order", "needed_period") == [
        ("expedite", "PO-1", 2),
        ("cancel", "PO-2", None),
    ]


def test_a_receipt_that_comes_when_it_is_needed_gets_no_message():
    result = solve(2, {"A": {"opening_stock": 3, "safety_stock": 3}}, demand={"A": [0, 5]}, receipts={"A": [0, 5]})
    assert result["plan"]["messages"] == []


def test_firm_orders_that_share_a_period_fall_short_from_the_last():
    firm = lines("A", ("WO-1", 1, 6), ("WO-2", 1, 6), ("WO-3", 1, 6))
    result = solve(1, {"A": {}}, firm_orders=firm, best_effort=True, **bench(10, "A"))
    assert cells(result["plan"]["messages"], "message", "order", "quantity") == [
        ("firm_short", "WO-2", 2),
        ("firm_short", "WO-3", 6),
    ]


def test_new_periods_get_their_dates():
    calendar = {"calendar": {"start": "2027-01-04", "period": "week"}}
    messages = loopplan.solve(case("closed_loop_mrp", "receipt_messages") | calendar)["plan"]["messages"]
    assert [row["needed_date"] for row in messages] == ["2027-01-04", "2027-02-01", None]
    [status] = loopplan.solve(case("closed_loop_mrp", "best_effort_overdue_line") | calendar)["plan"]["order_status"]
    assert status["complete_date"] == "2027-01-18"


SOFT_FLOOR = {"safety_stock": 10, "below_safety_cost": 1, "unit_cost": 50, "holding_cost": 1}
DIRTY = request(
    1, {"A": {"co2": 2, "backlog_cost": 99, "holding_cost": 1}}, demand={"A": [4]}, allow_final_backlog=True
)


@pytest.mark.parametrize(
    ("given", "cost", "words"),
    [
        (fault("demand_never_made"), 400, ("never made", "10 of gear", "backlog_cost")),
        (fault("cores_destroyed"), 246.6, ("yields nothing", "88 of phone", "disassembly_cost")),
        (fault("built_early"), 1897.5, ("made early", "51 of chair", "holding_cost")),
        (request(2, {"A": SOFT_FLOOR}, demand={"A": [1]}), 70, ("never built", "10 of A", "below_safety_cost")),
        (DIRTY | {"method": {"objective": "co2"}}, 396, ("to save CO2", "4 of A", "allow_final_backlog")),
    ],
)
def test_a_surprise_gets_one_warning_with_its_cases_and_its_cure(given, cost, words):
    result = loopplan.solve(given)
    [warning] = result["warnings"]
    assert result["objectives"]["cost"] == pytest.approx(cost)
    assert [each for each in words if each not in warning] == []


def test_a_lot_that_is_early_for_want_of_capacity_is_no_surprise():
    products = {"A": {"holding_cost": 1}, "B": {"holding_cost": 2}}
    result = solve(2, products, bill_of_materials=bom(("A", "B", 1)), demand={"A": [0, 15]}, **bench(10, "A"))
    assert (result["plan"]["production"][0]["period"], result["warnings"]) == (1, [])


def test_a_choice_among_equal_plans_that_is_cut_short_says_so():
    given, break_everywhere = request(2, {"A": {}}, demand={"A": [0, 5]}), Ties.break_everywhere
    assert loopplan.solve(given)["warnings"] == []
    with mock.patch.object(
        Ties, "break_everywhere", lambda ties, standing, budget: break_everywhere(ties, standing, budget.part(0))
    ):
        [warning] = loopplan.solve(given)["warnings"]
    assert "equally cheap plans was cut short" in warning
