"""Demand of [80, 100, 120] resolves to 90 + 20 alpha, and each unit costs 1."""

import threading

import pytest

import loopplan
from tests.support.cases import case, faults


def request(demand=(80, 100, 120), unit_cost=1, max_order=None, **options):
    data = {
        "demand": list(demand),
        "whole_units": False,
        "components": [{"component": "part"}],
        "suppliers": [{"supplier": "mill"}],
        "offers": [{"supplier": "mill", "component": "part", "unit_cost": unit_cost, "max_order": max_order}],
        "lines": [{"line": "bench"}],
    }
    return {"model": "lot_sizing", "data": data, "method": {"name": "alpha_sweep"} | options}


@pytest.mark.parametrize(
    ("options", "alpha", "overall"),
    [
        ({}, 0.5, 0.25),
        ({"min_alpha": 0.8}, 0.8, 0.16),
        ({"goals": {"cost": {"best": 106, "worst": 110}}}, 0.8, 0.8),
        ({"alphas": [1, 0.75, 0.25, 0]}, 0.75, 0.1875),
    ],
)
def test_the_recommended_run_balances_caution_and_cost(options, alpha, overall):
    result = loopplan.solve(request(**options))
    assert (result["decisions"]["alpha"], result["satisfaction"]["overall"]) == (alpha, overall)
    assert result["objectives"]["cost"] == 90 + 20 * alpha
    alphas = [run["parameters"]["alpha"] for run in result["runs"]]
    assert alphas == sorted(alphas)


def test_prices_move_with_alpha_but_objectives_stay_at_the_most_likely():
    [run] = loopplan.solve(request(unit_cost=[1, 1, 3], alphas=[1]))["runs"]
    assert (run["objective_at_alpha"], run["objectives"]["cost"]) == (220, 110)
    assert run["resolved"] == [
        {"table": None, "row": None, "field": "demand", "value": 110},
        {"table": "offers", "row": 0, "field": "unit_cost", "value": 2},
    ]


def test_free_caution_is_taken_in_full():
    result = loopplan.solve(request(unit_cost=0))
    assert (result["decisions"]["alpha"], result["satisfaction"]["overall"]) == (1, 1)


def test_equal_data_are_solved_once():
    progress = []
    result = loopplan.solve(request(demand=(100, 100, 100)), on_progress=progress.append)
    assert (len(result["runs"]), progress[-1].solves_done) == (11, 1)


def test_a_goal_out_of_reach_gives_the_cheapest_run_and_a_warning():
    result = loopplan.solve(request(goals={"cost": {"best": 1, "worst": 2}}, min_alpha=0.3))
    assert result["decisions"]["alpha"] == 0.3
    assert "No run balances" in result["warnings"][-1]


def test_a_run_without_a_plan_keeps_its_row():
    result = loopplan.solve(request(max_order=100))
    last = result["runs"][-1]
    assert result["status"] == "optimal"
    assert (last["status"], last["objectives"], last["objective_at_alpha"], last["satisfaction"]) == (
        "infeasible",
        {},
        None,
        None,
    )


def test_the_lowest_eligible_run_is_diagnosed():
    result = loopplan.solve(request(max_order=100, min_alpha=0.7))
    assert (result["status"], len(result["runs"]), result["diagnosis"]["conflicts"][0]["short_by"]) == (
        "infeasible",
        11,
        4,
    )


@pytest.mark.parametrize(
    ("options", "pointer"),
    [
        ({"alphas": []}, "alphas"),
        ({"alphas": [0.5, 0.5]}, "alphas/1"),
        ({"alphas": [1.5]}, "alphas/0"),
        ({"alphas": [0.2], "min_alpha": 0.3}, "min_alpha"),
        ({"goals": {"cost": {"best": 1}}}, "goals/cost/worst"),
        ({"goals": {"cost": {"best": 2, "worst": 1}}}, "goals/cost/best"),
        ({"goals": {"co2": {"best": 1, "worst": 2}}}, "goals/co2"),
    ],
)
def test_invalid_options(options, pointer):
    assert list(faults(request(**options))) == [f"/method/{pointer}"]


def test_a_sweep_that_is_stopped_has_planned_the_middle_and_the_ends_and_says_what_it_lacks():
    stop = threading.Event()
    result = loopplan.solve(
        case("closed_loop_mrp", "table3_type1") | {"method": {"name": "alpha_sweep"}},
        stop=stop,
        on_progress=lambda progress: progress.solves_done == 3 and stop.set(),
    )
    assert [run["parameters"]["alpha"] for run in result["runs"] if run["objectives"]] == [0, 0.5, 1]
    assert "had not come to a plan for alpha 0.1, 0.2," in result["warnings"][-1]
