"""On a trade-off that can be worked by hand: with x units bought clean, cost is 100 + x and CO2 is 200 - 2x."""

import random

import pytest

import loopplan
from loopplan.fuzzy.curves import Curve
from tests.support.cases import faults

COST, CO2 = {"best": 100, "worst": 200}, {"best": 0, "worst": 200}


def request(goals=None, **options):
    data = {
        "demand": 100,
        "components": [{"component": "part"}],
        "suppliers": [{"supplier": "dirty"}, {"supplier": "clean"}],
        "offers": [
            {"supplier": "dirty", "component": "part", "unit_cost": 1, "co2": 2},
            {"supplier": "clean", "component": "part", "unit_cost": 2},
        ],
        "lines": [{"line": "bench"}],
    }
    return {"model": "lot_sizing", "data": data, "method": {"name": "fuzzy_goals", "goals": goals} | options}


def clean_and_overall(result):
    return result["objectives"]["cost"] - 100, result["satisfaction"]["overall"]


@pytest.mark.parametrize(
    ("options", "clean", "overall"),
    [
        ({}, 50, 0.5),
        ({"aggregator": "weighted"}, 0, 0.75),
        ({"aggregator": "werners", "gamma": 0.1}, 50, 0.5),
        ({"aggregator": "torabi_hassini", "gamma": 0.2}, 0, 0.6),
        ({"aggregator": "torabi_hassini", "gamma": 0.5}, 50, 0.5),
    ],
)
def test_aggregators(options, clean, overall):
    result = loopplan.solve(request({"cost": COST | {"weight": 3}, "co2": CO2}, **options))
    assert clean_and_overall(result) == (clean, overall)
    assert result["runs"] == []


def test_any_curves_give_the_best_of_all_plans():
    draw = random.Random(3)
    for _ in range(12):
        curves = {}
        for name, values in (("cost", range(100, 230)), ("co2", range(230))):
            degrees = [1, *sorted((round(draw.random(), 1) for _ in range(3)), reverse=True), 0]
            curves[name] = [list(point) for point in zip(sorted(draw.sample(values, 5)), degrees, strict=True)]
        cost, co2 = (Curve.through(points) for points in curves.values())
        allowed = [x for x in range(101) if 100 + x <= cost.worst and 200 - 2 * x <= co2.worst]
        best = max(((cost.degree(100 + x) + co2.degree(200 - 2 * x)) / 2 for x in allowed), default=0)
        result = loopplan.solve(request({name: {"points": p} for name, p in curves.items()}, aggregator="weighted"))
        assert result["satisfaction"]["overall"] == pytest.approx(best, abs=2e-4)


def test_the_payoff_table_supplies_missing_ends():
    result = loopplan.solve(request())
    goals = result["satisfaction"]["goals"]
    assert [(goal["best"], goal["worst"]) for goal in goals.values()] == [(100, 200), (0, 200), (0, 0.001)]
    assert [run["parameters"]["payoff"] for run in result["runs"]] == ["cost", "co2", "lead_time"]
    assert result["runs"][1]["objectives"] == {"cost": 200, "co2": 0, "lead_time": 0}
    assert clean_and_overall(result) == (50, 0.5)


def test_a_derived_best_stays_below_a_given_worst():
    assert loopplan.solve(request({"cost": {"worst": 50}}))["satisfaction"]["goals"]["cost"]["best"] == 49.95


def test_the_second_phase_improves_a_goal_beyond_its_best():
    result = loopplan.solve(request({"cost": {"best": 190, "worst": 1190}, "co2": {"best": 100, "worst": 110}}))
    assert clean_and_overall(result) == (90, 1)


def test_cost_is_minimised_when_it_is_no_goal():
    assert clean_and_overall(loopplan.solve(request({"lead_time": {"best": 1, "worst": 2}}))) == (0, 1)


def test_min_degree_is_a_hard_limit():
    assert clean_and_overall(loopplan.solve(request({"cost": COST, "co2": CO2 | {"min_degree": 0.8}}))) == (80, 0.2)


def test_min_degrees_that_clash_are_named():
    result = loopplan.solve(request({"cost": COST | {"min_degree": 0.8}, "co2": CO2 | {"min_degree": 0.8}}))
    assert (result["status"], {c["rule"] for c in result["diagnosis"]["conflicts"]}) == ("infeasible", {"min_degree"})


def test_the_model_is_blamed_when_its_own_rules_cannot_hold():
    broken = request({"cost": COST | {"min_degree": 0.1}})
    broken["data"]["lines"][0]["capacity"] = 90
    assert {c["rule"] for c in loopplan.solve(broken)["diagnosis"]["conflicts"]} == {"demand", "line_capacity"}


def test_goals_out_of_reach_give_the_nearest_plan_and_a_warning():
    goals = {"cost": {"best": 100, "worst": 120}, "co2": {"best": 0, "worst": 40}}
    result = loopplan.solve(request(goals, aggregator="weighted"))
    assert (result["status"], clean_and_overall(result)) == ("optimal", (50, 0))
    assert "cost and co2" in result["warnings"][-1]


@pytest.mark.parametrize(
    ("goals", "pointer"),
    [
        ({}, ""),
        ({"costs": {}}, "/costs"),
        ({"cost": {"best": 5, "worst": 5}}, "/cost/best"),
        ({"cost": {"points": [[1, 1], [2, 0]], "shape": "linear"}}, "/cost/shape"),
        ({"cost": {"points": [[2, 1], [1, 0]]}}, "/cost/points"),
        ({"cost": {"points": [[1, 1], [2, 0.2], [3, 0.4], [4, 0]]}}, "/cost/points"),
        ({"cost": {"points": [[1, 0.9], [2, 0]]}}, "/cost/points"),
        ({"cost": {"steepness": 2}}, "/cost/steepness"),
        ({"cost": {"shape": "hyperbolic", "steepness": -2}}, "/cost/steepness"),
        ({"cost": {"shape": "exponential", "steepness": 0}}, "/cost/steepness"),
        ({"cost": {"weight": 0}}, "/cost/weight"),
    ],
)
def test_invalid_goals(goals, pointer):
    assert list(faults(request(goals))) == [f"/method/goals{pointer}"]
