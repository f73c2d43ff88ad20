"""The priority rules and their accounts at given targets, worked by hand."""

import pytest

import loopplan
from tests.support.cases import case
from tests.support.pumps import by_period, motors, series


def column(request, table, name):
    return series(loopplan.solve(request), table, name, request["data"]["periods"])


def parts(request):
    return {part: amount for part, amount in loopplan.solve(request)["breakdown"]["profit"].items() if amount}


@pytest.mark.parametrize(("policy", "new", "used"), [("remanufacture_first", 3, 7), ("manufacture_first", 6, 4)])
def test_the_first_source_is_used_up_before_the_second(policy, new, used):
    result = loopplan.solve(motors([10], [7], opening_components=6, policy=policy))
    assert result["plan"]["production"] == [{"period": 1, "manufactured": new, "remanufactured": used}]
    assert result["indicators"]["remanufactured_share"] == used / 10


def test_starts_restore_the_finished_target_after_the_periods_demand():
    request = motors([10, 4], targets=(5, 0, 0), opening_components=100, opening_finished=3)
    assert column(request, "production", "manufactured") == [12, 4]
    assert column(request, "finished", "stock") == [5, 5]


def test_both_sources_share_the_capacity_of_the_period():
    request = motors(
        [10] * 3, [4] * 3, opening_components=100, capacity=7, period_limits=[{"period": 2, "capacity": 0}]
    )
    assert column(request, "production", "manufactured") == [3, 0, 3]
    assert column(request, "capacity", "available") == [7, 0, 7]


def test_unmet_demand_is_lost_and_not_owed():
    request = motors([10, 2], [4, 20], lost_sale_cost=3)
    assert column(request, "finished", "sold") == [4, 2]
    assert parts(request) == {"revenue": 60, "lost_sales": -18}
    assert loopplan.solve(request)["indicators"]["service_level"] == 0.5


@pytest.mark.parametrize(
    ("source", "data"),
    [
        ("manufactured", {"manufacturing_lead_time": 2, "opening_components": 100}),
        ("remanufactured", {"remanufacturing_lead_time": 2, "opening_returns": 100}),
    ],
)
def test_work_in_process_counts_even_if_it_completes_after_the_horizon(source, data):
    request = motors([4, 4, 4, 5, 6], targets=(3, 0, 0), **data)
    assert column(request, "production", source) == [7, 0, 0, 5, 4]
    assert column(request, "finished", "completed") == [0, 0, 7, 0, 0]


def test_finished_receipts_count_as_work_in_process_until_they_arrive():
    request = motors([10, 10, 10], opening_components=100, receipts=by_period([0, 6], stock="finished"))
    assert column(request, "production", "manufactured") == [4, 4, 10]


def test_orders_restore_stock_plus_open_orders():
    request = motors([3, 3, 3, 3], targets=(0, 10, 0), opening_components=4, order_lead_time=2)
    assert column(request, "components", "ordered") == [9, 1, 3, 3]
    assert column(request, "components", "received") == [0, 0, 9, 1]


def test_component_receipts_count_as_open_orders_until_they_arrive():
    request = motors([0, 4, 0], targets=(0, 10, 0), receipts=by_period([0, 6], stock="components"))
    assert column(request, "components", "ordered") == [4, 4, 0]


def test_orders_are_cut_off_at_the_purchase_limit():
    limits = [{"period": 2, "purchase_limit": 0}]
    request = motors([0] * 4, targets=(0, 10, 0), purchase_limit=4, period_limits=limits)
    assert column(request, "components", "ordered") == [4, 0, 4, 2]


def test_returns_above_the_target_are_disposed_of_on_arrival():
    request = motors([2, 0], [10, 4], targets=(0, 0, 5), preparation_cost=1, disposal_cost=2)
    assert column(request, "returns", "disposed") == [3, 4]
    assert parts(request) == {"revenue": 20, "preparation": -7, "disposal": -14}
    assert loopplan.solve(request)["indicators"]["disposal_rate"] == 0.5


def test_returns_already_in_stock_are_never_disposed_of():
    assert column(motors([0], [2], opening_returns=9), "returns", "stock") == [9]


def test_returns_arrive_after_their_lead_time_or_not_at_all():
    assert column(motors([0, 0, 0], [1, 2, 3], return_lead_time=1), "returns", "arrived") == [0, 1, 2]


def test_rows_add_up():
    request = motors(receipts=by_period([2], stock="finished") * 2)
    request["data"] |= {"demand": by_period([5]) * 2, "returns": by_period([1]) * 2}
    [row] = loopplan.solve(request)["plan"]["finished"]
    assert (row["demand"], row["completed"]) == (10, 6)


def test_starting_at_the_targets_is_paid_for_once():
    costs = {"component_cost": 2, "manufacturing_cost": 3}
    request = motors(
        [0, 0], targets=(5, 8, 0), opening_components=2, opening_finished=1, start_at_targets=True, **costs
    )
    decisions = loopplan.solve(request)["decisions"]
    assert (decisions["opening_components_bought"], decisions["opening_finished_bought"]) == (6, 4)
    assert parts(request) == {"components": -(6 + 4) * 2, "manufacturing": -4 * 3}


def test_holding_is_charged_on_the_mean_stock():
    costs = {f"{stock}_holding_cost": 1 for stock in ("component", "returns", "finished")}
    request = motors([6], targets=(4, 0, 0), opening_components=9, opening_returns=2, price=0, **costs)
    assert parts(request) == {"component_holding": -(1 + 8 / 2), "returns_holding": -1, "finished_holding": -(4 + 3)}


def test_the_closing_credit_covers_stock_and_what_is_on_its_way():
    request = motors(
        [0],
        [2],
        targets=(6, 9, 0),
        opening_components=7,
        opening_finished=1,
        remanufacturing_lead_time=1,
        manufacturing_lead_time=1,
        component_cost=2,
        manufacturing_cost=3,
    )
    assert "closing_stock" not in parts(request)
    request["data"]["credit_closing_stock"] = True
    assert parts(request)["closing_stock"] == 2 * (4 + 5) + (2 + 3) * (1 + 3 + 2)


def test_with_nothing_to_divide_by_the_indicators_are_still_numbers():
    expected = {"service_level": 1, "disposal_rate": 0, "remanufactured_share": 0, "profit_bound": 0}
    assert loopplan.solve(motors([0], targets=None))["indicators"] == expected


@pytest.mark.parametrize(
    ("lead_time", "method", "periods"),
    [
        ([1, 1, 2, 5], {"name": "crisp"}, 2),
        ([1, 1, 5], {"name": "possibilistic"}, 5),
        ([1, 1, 5], {"name": "possibilistic", "beta": 0.5}, 3),
        ([1, 1, 5], {"name": "possibilistic", "beta": 0.9}, 2),
        ([1, 1, 5], {"name": "alpha_sweep", "alphas": [0.1], "recommend": "balance"}, 2),
    ],
)
def test_an_uncertain_lead_time_is_resolved_by_the_method_and_rounded_up(lead_time, method, periods):
    [order] = loopplan.solve(motors([0], targets=(0, 4, 0), order_lead_time=lead_time, method=method))["orders"]
    assert (order["release_period"], order["due_period"]) == (1, 1 + periods)


def test_the_plan_becomes_dated_orders():
    request = motors([10], [3], targets=(2, 20, 0), start_at_targets=True, remanufacturing_lead_time=2)
    orders = loopplan.solve(request | {"calendar": {"start": "2027-01-04", "period": "week"}})["orders"]
    assert [(order["action"], order["item"], order["quantity"], order["due_date"]) for order in orders] == [
        ("buy", "component", 22, "2027-01-04"),
        ("make", "product", 2, "2027-01-04"),
        ("buy", "component", 7, "2027-01-11"),
        ("make", "product", 7, "2027-01-04"),
        ("remanufacture", "product", 3, "2027-01-18"),
    ]


def test_the_longest_lead_time_can_be_dated():
    request = motors([0], targets=(0, 4, 0), order_lead_time=100_000)
    [order] = loopplan.solve(request | {"calendar": {"start": "2027-01-01", "period": "month"}})["orders"]
    assert order["due_period"] == 100_001


def test_the_paper_case_with_the_closing_credit():
    request = case("hybrid_inventory", "paper_crisp")
    request["data"]["credit_closing_stock"] = True
    profits = [run["objectives"]["profit"] for run in loopplan.solve(request)["runs"]]
    assert profits == pytest.approx([115_776.44, 114_901.82], abs=0.01)
