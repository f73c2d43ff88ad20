"""Requests too large for one MILP. Each search is ended by what it has reached, and not by the clock."""

import threading
from unittest import mock

import pytest

import loopplan
from benchmarks import baseline
from benchmarks.factories import factory
from benchmarks.remanufacturer import remanufacturer
from loopplan.milp.backend.pool import POOL
from loopplan.models.closed_loop_mrp.search import search
from loopplan.models.closed_loop_mrp.search.improving import Improving
from tests.support.cases import fault
from tests.support.mixed_mrp import mixed_mrp
from tests.support.mrp import bench, request

AT_ONCE = {"solver": {"time_limit": 1e-3}}


def until(given, is_enough, **solver):
    stop = threading.Event()
    return loopplan.solve(
        given | {"solver": {"time_limit": 200} | solver},
        stop=stop,
        on_progress=lambda progress: is_enough(progress) and stop.set(),
    )


def changed(given, table, drop=(), **data):
    rows = [{name: value for name, value in row.items() if name not in drop} for row in given["data"][table]]
    return given | {"data": given["data"] | {table: rows} | data}


SHAPES = {
    "plain": factory(60),
    "whole units": changed(factory(60), "products", whole_units=True),
    "hard capacities": changed(factory(60), "resources", drop=["overtime_cost"], allow_final_backlog=True),
    "nobody may wait": changed(factory(60), "products", drop=["backlog_cost", "opening_stock"], best_effort=True),
    "recovery": remanufacturer(60),
    "multiples": fault("mrp_no_plan_multiples"),
    "whole units on a few products": fault("mrp_no_plan_whole_units"),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_there_is_a_plan_with_a_gap_before_any_solver_is_called(shape):
    with mock.patch.object(POOL, "call", side_effect=AssertionError):
        result = loopplan.solve(SHAPES[shape] | AT_ONCE)
    assert (result["status"], bool(result["orders"])) == ("feasible", True)
    assert 0 < result["solver"]["gap"] <= 1
    assert not result["indicators"]["firm_shortfall"]


# The second is 1% above 24,541.81, which takes half a minute to pass.
@pytest.mark.parametrize(("name", "cost"), [("mrp_no_plan_multiples", 320_429), ("mrp_no_plan_whole_units", 24_787)])
def test_lot_rules_do_not_keep_the_search_from_a_good_plan(name, cost):
    result = until(fault(name), lambda progress: (progress.best_objective or cost) < cost, gap=0.005)
    assert result["objectives"]["cost"] < cost


@pytest.mark.parametrize("seed", [1, 2])
def test_a_factory_is_planned_more_cheaply_than_by_the_baseline_and_bounded_closely(seed):
    given = factory(100, seed=seed)
    plant = baseline.Factory(given)
    levelled = baseline.price(plant, baseline.levelled(plant))
    mark = levelled["production"] + 0.95 * (sum(levelled.values()) - levelled["production"])
    result = until(given, lambda progress: (progress.best_objective or mark) < mark and progress.gap < 0.02)
    assert sum(baseline.price(plant, plant.lots_of(result)).values()) == pytest.approx(result["objectives"]["cost"])
    assert result["objectives"]["cost"] < mark
    assert result["solver"]["gap"] < 0.02


def test_two_threads_solve_parts_at_the_same_time():
    both, solve, stop = threading.Barrier(2, timeout=100), Improving._solve, threading.Event()

    def side_by_side(parts, *arguments):
        if not stop.is_set():
            both.wait()
            gain = solve(parts, *arguments)
            both.wait()
            stop.set()
            return gain
        return 0

    with mock.patch.object(Improving, "_solve", side_by_side):
        result = loopplan.solve(factory(40) | {"solver": {"time_limit": 200, "threads": 2}}, stop=stop)
    assert (stop.is_set(), result["status"]) == (True, "feasible")


@pytest.mark.parametrize("method", ["alpha_sweep", "possibilistic", "fuzzy_goals"])
def test_every_method_plans_without_the_whole_milp(method):
    given = remanufacturer(20, periods=20)
    for number, row in enumerate(given["data"]["products"]):
        row |= {"unit_cost": [0.9 * row["unit_cost"], row["unit_cost"], 1.3 * row["unit_cost"]], "co2": number % 3}
    with (
        mock.patch.object(search, "seconds_to_relax", return_value=1e9),
        mock.patch.object(search, "solve_whole") as whole,
    ):
        result = loopplan.solve(given | {"method": {"name": method}, "solver": {"time_limit": 3}})
    assert (result["status"], whole.called) == ("feasible", False)
    assert 0 <= result["satisfaction"]["overall"] <= 1


@pytest.mark.parametrize("seed", range(6))
def test_parts_alone_reach_the_least_shortfalls_and_claim_no_more_than_they_know(seed):
    given = mixed_mrp(seed)
    given["data"]["best_effort"] = True
    best = loopplan.solve(given)

    def rank(result):
        return [round(result["indicators"][name], 2) for name in ("firm_shortfall", "overdue", "safety_shortfall")]

    with mock.patch.object(search, "seconds_to_relax", return_value=1e9), mock.patch.object(Improving, "run"):
        result = loopplan.solve(given)
    assert rank(result) == rank(best)
    assert (
        result["objectives"]["cost"] * (1 - result["solver"]["gap"]) <= best["objectives"]["cost"] * (1 + 1e-4) + 1e-6
    )
    assert any("not proved" in warning for warning in result["warnings"]) == any(rank(result))


def test_too_little_capacity_is_proved_without_a_solver():
    given = request(3, {"A": {}}, demand={"A": [0, 0, 31]}, **bench(10, "A"))
    with mock.patch.object(POOL, "call", side_effect=AssertionError):
        result = loopplan.solve(given | AT_ONCE)
    assert result["status"] == "infeasible"
    assert [each["short_by"] for each in result["diagnosis"]["conflicts"]] == [1]


def test_the_default_limits_admit_20_000_items_over_52_weeks():
    assert loopplan.validate(factory(20_000)) == []


def test_returns_that_trickle_in_are_not_recovered_crumb_by_crumb():
    result = until(remanufacturer(1000, seed=2), lambda progress: progress.best_objective)
    assert min(row["quantity"] for row in result["plan"]["recovery"]) > 1e-4
