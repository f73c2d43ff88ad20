import pytest

import loopplan
from tests.support.cases import case, fault, faults


def request(demand, capacity=None, setup_cost=0, **options):
    """One period in which demand must be met, at 10 a unit."""
    activities = [
        {"activity": "procurement", "setup_cost": setup_cost},
        {"activity": "production", "unit_cost": 10, "capacity": capacity},
    ]
    data = {"periods": 1, "activities": activities, "demand": [{"period": 1, "quantity": demand}]}
    return {"model": "reverse_logistics", "data": data, "method": {"name": "soft_constraints"} | options}


def degree_and_cost(result):
    return result["satisfaction"]["overall"], result["objectives"]["cost"]


def test_an_uncertain_equality_caps_the_degree():
    result = loopplan.solve(request([8, 10, 12, 14], tolerances={"demand": 3}))
    assert degree_and_cost(result) == (0.4, 110)
    assert result["satisfaction"]["goals"]["cost"] == pytest.approx(
        {"value": 110, "degree": 7 / 9, "best": 90, "worst": 180}
    )


def test_a_share_is_of_the_mean_of_the_series_with_empty_periods_as_zeros():
    shared = request([8, 10, 12, 14], tolerances={"demand": {"share": 6 / 11}})
    shared["data"]["periods"] = 2
    assert degree_and_cost(loopplan.solve(shared)) == (0.4, 110)


def test_a_capacity_caps_the_degree():
    assert degree_and_cost(loopplan.solve(request([8, 10, 12, 14], capacity=10, tolerances={"demand": 3}))) == (
        0.2,
        100,
    )


def test_the_goal_caps_the_degree_also_with_setups():
    goals = {"cost": {"best": 100, "worst": 160}}
    # 50 + 10 (9 + 5g) = 160 - 60g
    result = loopplan.solve(request([8, 10, 12, 14], setup_cost=50, tolerances={"demand": 3}, goals=goals))
    assert degree_and_cost(result) == pytest.approx((2 / 11, 160 - 120 / 11))


def test_certain_numbers_stay_hard_whatever_the_tolerance():
    assert degree_and_cost(loopplan.solve(request(10, tolerances={"demand": 5}))) == (1, 100)


def test_a_goal_out_of_reach_gives_the_cheapest_plan_at_degree_0():
    result = loopplan.solve(request([8, 10, 12], goals={"cost": {"worst": 50}}))
    assert (result["status"], degree_and_cost(result)) == ("optimal", (0, 80))
    assert result["satisfaction"]["goals"]["cost"]["best"] == 0
    assert "No plan costs less" in result["warnings"][-1]


def test_a_tolerance_too_small_is_diagnosed_with_the_least_that_would_do():
    result = loopplan.solve(request([8, 10, 16, 18], tolerances={"demand": 1}))
    [conflict] = result["diagnosis"]["conflicts"]
    assert (result["status"], conflict["keys"]["period"], conflict["keys"]["least_tolerance"]) == ("infeasible", 1, 3)
    assert "The least is 3 for demand" in result["diagnosis"]["summary"]
    assert loopplan.solve(request([8, 10, 16, 18], tolerances={"demand": 3}))["status"] == "optimal"


def test_otherwise_the_diagnosis_is_the_models_own():
    result = loopplan.solve(request([8, 10, 12], capacity=5))
    assert [(c["rule"], c["short_by"]) for c in result["diagnosis"]["conflicts"]] == [("demand", 3), ("capacity", 3)]


def test_a_binding_goal_gives_the_degree_that_one_large_milp_proves():
    binding = case("reverse_logistics", "paper_synthetic_soft") | {"solver": {"time_limit": 240}}
    binding["data"] |= {"repair_threshold": 4, "remanufacturing_threshold": 3}
    binding["method"]["goals"]["cost"]["worst"] = 195_000
    assert loopplan.solve(binding)["satisfaction"]["overall"] == pytest.approx(0.342, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "pointer"),
    [
        ({"tolerances": {"demand": -1}}, "tolerances/demand"),
        ({"tolerances": {"demand": {"share": -1}}}, "tolerances/demand/share"),
        ({"tolerances": {"receipts": 1}}, "tolerances/receipts"),
        ({"goals": {"cost": {"best": 2, "worst": 2}}}, "goals/cost/best"),
    ],
)
def test_invalid_options(options, pointer):
    assert list(faults(request(10, **options))) == [f"/method/{pointer}"]


def test_a_policy_whose_cost_would_jump_past_the_goal_is_not_ruled_out():
    result = loopplan.solve(fault("soft_false_bound"))
    assert result["decisions"] == {"repair_threshold": 2, "remanufacturing_threshold": 1}
    assert result["objectives"]["cost"] == pytest.approx(230)
