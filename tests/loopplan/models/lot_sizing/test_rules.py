import pytest

import loopplan
from tests.support.cases import assert_audit_notices_every_figure, audit_failure, case, faults


def order(*offers, **changes):
    """Ten products of one part each, with a supplier for each offer."""
    data = {
        "demand": 10,
        "components": [{"component": "part"}],
        "suppliers": [{"supplier": f"s{number}"} for number in range(len(offers))],
        "offers": [{"supplier": f"s{number}", "component": "part"} | offer for number, offer in enumerate(offers)],
        "lines": [{"line": "bench"}],
    }
    return {"model": "lot_sizing", "data": data | changes}


def bought(request):
    return {row["supplier"]: row["quantity"] for row in loopplan.solve(request)["plan"]["purchases"]}


@pytest.mark.parametrize(
    ("cheap", "dear", "purchases"),
    [
        ({}, {}, {"s0": 10}),
        ({"max_order": 4}, {}, {"s0": 4, "s1": 6}),
        ({"min_order": 15}, {}, {"s0": 15}),
        ({"min_order": 25}, {}, {"s1": 10}),
        ({}, {"committed": 3}, {"s0": 7, "s1": 3}),
        ({"order_cost": 11}, {}, {"s1": 10}),
        ({"defect_rate": 0.2}, {}, {"s0": 13}),
        ({"order_days": 6}, {}, {"s1": 10}),
        ({"order_days": 1, "days_per_truck": 2, "truck_capacity": 3}, {}, {"s0": 6, "s1": 4}),
    ],
)
def test_the_terms_of_an_offer_decide_what_is_bought(cheap, dear, purchases):
    assert bought(order({"unit_cost": 1} | cheap, {"unit_cost": 2} | dear, due_days=5)) == purchases


def test_new_and_recycled_lots_are_rounded_down_apart():
    offers = {"unit_cost": 1, "defect_rate": 0.5, "committed": 9, "max_order": 9}, {"unit_cost": 1, "defect_rate": 0.5}
    assert bought(order(*offers))["s1"] == 11
    assert bought(order(*offers, suppliers=[{"supplier": "s0"}, {"supplier": "s1", "kind": "recycled"}]))["s1"] == 12


def test_only_opening_stock_needs_machining():
    request = order(
        {"unit_cost": 1},
        components=[{"component": "part", "opening_stock": 5, "ready_stock": 4}],
        machines=[{"machine": "saw"}],
        routings=[{"component": "part", "machine": "saw", "yield": 0.5, "unit_cost": 1}],
    )
    assert bought(request) == {"s0": 7}


def test_the_co2_limit_forces_the_cleaner_offer():
    assert bought(order({"unit_cost": 1, "co2": 5}, {"unit_cost": 2}, co2_limit=20)) == {"s0": 4, "s1": 6}


def test_another_objective_still_buys_nothing_in_vain():
    result = loopplan.solve(order({"unit_cost": 3}, {"unit_cost": 1}) | {"method": {"objective": "co2"}})
    assert result["objectives"] == {"cost": 10, "co2": 0, "lead_time": 0}


def test_lots_of_millions_still_pay_their_setups():
    result = loopplan.solve(
        order({"unit_cost": 1, "order_cost": 1e6}, {"unit_cost": 2, "max_order": 4e8}, demand=4e8 + 1)
    )
    assert (result["status"], result["breakdown"]["cost"]["ordering"]) == ("optimal", 1e6)


def test_no_demand_needs_no_plan_rows():
    result = loopplan.solve(order({"unit_cost": 1}, demand=0))
    assert (result["status"], result["objectives"]["cost"], result["orders"]) == ("optimal", 0, [])


@pytest.mark.parametrize(
    ("request_", "rule", "short_by"),
    [
        (order(), "supply", 10),
        (order({"max_order": 7}), "max_order", 3),
        (order({}, lines=[{"line": "bench", "capacity": 8}]), "line_capacity", 2),
        (order({"co2": 2}, co2_limit=15), "co2_limit", 5),
        (order({"committed": 1, "order_days": 9}, {}, due_days=5), "due_days", 4),
        (
            order({}, machines=[{"machine": "saw", "capacity": 4}], routings=[{"component": "part", "machine": "saw"}]),
            "machine_capacity",
            6,
        ),
    ],
)
def test_a_diagnosis_names_the_limit_in_the_way(request_, rule, short_by):
    result = loopplan.solve(request_)
    conflict = result["diagnosis"]["conflicts"][-1]
    assert (result["status"], conflict["rule"], conflict["short_by"]) == ("infeasible", rule, short_by)
    assert conflict["message"] in result["diagnosis"]["summary"]


def test_the_due_date_that_the_paper_can_keep_is_diagnosed():
    [conflict] = loopplan.solve(case("lot_sizing", "due_date_too_short"))["diagnosis"]["conflicts"]
    assert (conflict["rule"], conflict["short_by"]) == ("due_days", pytest.approx(0.15, abs=0.005))


@pytest.mark.parametrize(
    ("request_", "pointer"),
    [
        (order({"min_order": 5, "max_order": 4}), "/data/offers/0/min_order"),
        (order({"committed": 5, "max_order": 4}), "/data/offers/0/committed"),
        (order({"days_per_truck": 1}), "/data/offers/0/truck_capacity"),
        (order(lines=[]), "/data/lines"),
        (order(lines=[{"line": "bench", "yield": 0}]), "/data/lines/0/yield"),
        (order(routings=[{"component": "part", "machine": "saw"}]), "/data/routings/0/machine"),
    ],
)
def test_invalid_input(request_, pointer):
    assert list(faults(request_)) == [pointer]


def test_the_audit_notices_any_changed_figure():
    assert_audit_notices_every_figure(case("lot_sizing", "tiny_by_hand"))


def test_the_audit_notices_a_plan_that_is_consistent_but_too_small():
    def build_less(tables):
        tables["assembly"][0] |= {"quantity": 9, "good": 9}

    assert "Rule 'demand'" in audit_failure(order({}), build_less)
