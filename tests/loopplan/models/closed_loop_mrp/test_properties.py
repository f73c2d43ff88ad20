"""Random requests. `solve` raises rather than return a plan that fails its audit."""

import functools
import itertools
import random

import numpy as np
import pytest

import loopplan
from loopplan.fuzzy.numbers import planned
from loopplan.milp.problem import minimise
from loopplan.milp.program import Milp
from loopplan.models.closed_loop_mrp.bounding.ascent import bounds
from loopplan.models.closed_loop_mrp.formulation.programme import Programme
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.parts import cut_part
from loopplan.models.closed_loop_mrp.network.totals import KEPT
from tests.support.mixed_mrp import mixed_mrp
from tests.support.mrp import in_units, problem_of, small_mrp
from tests.support.plain_mrp import optimum

# Whole units make a few seeds slow to prove.
OLD = [("old", seed) for seed in range(16) if seed != 9]
MIXED = [("mixed", seed) for seed in range(24)]
SHORTFALLS = ("firm_shortfall", "overdue", "safety_shortfall")
each_request = pytest.mark.parametrize("key", OLD + MIXED, ids=lambda key: "{}-{}".format(*key))


def drawn(key, **data):
    kind, seed = key
    request = {"old": small_mrp, "mixed": mixed_mrp}[kind](seed, uncertain=False)
    return request | {"data": request["data"] | data}


def exact(given, backend="cbc"):
    return loopplan.solve(given | {"solver": {"gap": 1e-8, "backend": backend}})


@functools.cache
def solved(key, best_effort=False):
    return exact(drawn(key, best_effort=best_effort))


def figures(result):
    return {name: (result["indicators"] | result["objectives"])[name] for name in ("cost", *SHORTFALLS)}


def roughly(expected):
    return pytest.approx(expected, rel=1e-5, abs=1e-3)


def test_the_requests_cover_every_outcome():
    results = [solved(key) for key in OLD + MIXED]
    assert {result["status"] for result in results} == {"optimal", "infeasible"}
    causes = {row["cause"] for result in results for row in result["plan"].get("shortages", ())}
    assert causes == {"lead_time", "capacity", "material", "cost"}
    actions = {order["action"] for result in results for order in result["orders"]}
    assert actions == {"make", "buy", "repair", "remanufacture", "disassemble", "dispose"}
    assert all(any(solved(key, True)["indicators"].get(name) for key in MIXED) for name in SHORTFALLS)


@each_request
def test_a_plain_model_of_the_rules_has_the_same_optimum(key):
    result, expected = solved(key), optimum(drawn(key))
    assert result["status"] == ("optimal" if expected else "infeasible")
    assert figures(result) == roughly(expected) if expected else result["diagnosis"]["conflicts"]


@each_request
def test_best_effort_keeps_the_optimum_or_else_bends_as_little_as_the_plain_model(key):
    strict, result = solved(key), solved(key, True)
    expected = figures(strict) if strict["status"] == "optimal" else optimum(drawn(key, best_effort=True))
    assert result["status"] == ("optimal" if expected else "infeasible")
    assert not expected or figures(result) == roughly(expected)


@pytest.mark.parametrize("key", MIXED[:8])
def test_exact_firm_orders_in_any_period_agree_with_the_plain_model_and_keep_the_bound(key):
    given, draw = drawn(key, best_effort=True, whole_units=False), random.Random(key[1])
    for lot in solved(key, True)["plan"]["production"][::3]:
        where = {name: lot[name] for name in ("product", "route", "period")}
        change = {"quantity": draw.choice([0, 1.5, 2 * lot["quantity"]]), "exact": True, "placed": draw.random() < 0.5}
        given["data"]["firm_orders"] = [*given["data"].get("firm_orders", ()), where | change]
    expected = optimum(given)
    assert figures(exact(given)) == roughly(expected)
    _, problem = problem_of(given)
    course = Course(
        problem.network, problem.minimise(problem.measure("cost", planned), problem.milp.budget).value.schedule
    )
    assert max(itertools.islice(bounds(course, problem.costs), 20)) <= expected["cost"] + 1e-3


@pytest.mark.parametrize("objective", ["co2", "lateness"])
@pytest.mark.parametrize("key", MIXED[:4])
def test_the_other_objectives_agree_with_the_plain_model(key, objective):
    given = drawn(key, best_effort=True)
    result = exact(given | {"method": {"name": "crisp", "objective": objective}})
    assert result["objectives"][objective] == roughly(optimum(given, objective)[objective])


@pytest.mark.parametrize("key", OLD[:5] + MIXED[:5])
def test_cbc_and_highs_agree(key):
    result, other = solved(key), exact(drawn(key), "highs")
    assert (other["status"], other["objectives"].get("cost", 0)) == (
        result["status"],
        roughly(result["objectives"].get("cost", 0)),
    )


@pytest.mark.parametrize(
    "units", [{"money": 1e-7}, {"money": 1e6}, {"quantity": 1e-2}, {"quantity": 1e5, "money": 1e-3}], ids=str
)
@pytest.mark.parametrize("key", OLD[:2] + MIXED[:3])
def test_the_units_of_money_and_quantity_change_no_optimum(key, units):
    given = drawn(key, whole_units=False, best_effort=True)
    result, expected = exact(in_units(given, **units)), exact(given)
    assert result["status"] == expected["status"] == "optimal"
    assert result["objectives"]["cost"] / units.get("money", 1) == roughly(expected["objectives"]["cost"])


def constructed(problem, count=5):
    return list(itertools.islice(problem.memory.constructor.plans(problem.costs), count))


@pytest.mark.parametrize("kind", ["old", "mixed"])
def test_a_constructed_plan_always_passes_the_audit(kind):
    without_plan = []
    for seed in range(24):
        scenario, problem = problem_of(drawn((kind, seed), best_effort=True), seconds=0)
        courses = [course for course in constructed(problem) if course.is_sound]
        without_plan += [] if courses else [seed]
        for course in courses:
            assert scenario.outcome(problem, problem.solution_of(course), problem.milp.budget).plan, seed
    # Only a supplier's account can leave construction without a plan, since that rule cannot bend.
    assert all(
        any("balance_limit" in row or "reuse_periods" in row for row in drawn((kind, seed))["data"]["materials"])
        for seed in without_plan
    )
    assert len(without_plan) <= 3


@each_request
def test_no_bound_exceeds_a_proved_optimum(key):
    _, problem = problem_of(drawn(key, best_effort=True))
    best = problem.minimise(problem.measure("cost", planned), problem.milp.budget)
    if best.has_plan:
        course, cost = Course(problem.network, best.value.schedule), solved(key, True)["objectives"]["cost"]
        assert max(itertools.islice(bounds(course, problem.costs), 40)) <= cost + 1e-6 * max(1, abs(cost))
    else:
        assert solved(key, True)["status"] == "infeasible"


def test_every_cut_holds_for_plans_of_any_cost():
    checked = 0
    for key in OLD + MIXED:
        (_, problem), draw = problem_of(drawn(key)), random.Random(key[1])
        programme = Programme(Milp(problem.milp.budget), problem.network, KEPT)
        separators, programme.milp.hints.separators = programme.milp.hints.separators, []
        prices = np.array([draw.uniform(0, 9) for _ in programme.totals])
        plan = minimise(programme.milp, programme.measure(prices), problem.milp.budget.roughly(0.2))
        for separate in separators if plan.has_plan else ():
            for cut in separate(lambda amount, draw=draw: draw.choice([0, 0, 0.1, 2])):
                assert plan.value(cut.expression) >= -1e-5, key
                checked += 1
    assert checked > 60


def test_a_part_solved_at_any_prices_fits_back_and_changes_the_totals_as_it_foresaw():
    checked = 0
    for key in OLD + MIXED:
        (_, problem), draw = problem_of(drawn(key, best_effort=True)), np.random.default_rng(key[1])
        network = problem.network
        for course in (course for course in constructed(problem, 2) if course.is_sound):
            first = int(draw.integers(network.periods))
            processes = np.unique(draw.integers(len(network.processes), size=5))
            part = cut_part(course, processes, first, min(network.periods, first + 2))
            programme = Programme(Milp(problem.milp.budget), part.network, part.course.shortfalls)
            target = programme.measure(draw.uniform(0, 9, len(programme.totals)))
            own = Course(
                part.network,
                programme.schedule(minimise(programme.milp, target, problem.milp.budget.roughly(0.2)).value),
            )
            whole = Course(network, part.put_into(course.schedule, own.schedule))
            assert whole.is_sound, key
            foreseen = np.zeros(len(course.totals.flat()))
            foreseen[part.columns] = own.totals.flat() - part.course.totals.flat()
            change = type(whole.totals).split(network, whole.totals.flat() - course.totals.flat() - foreseen)
            # After its last period, a part may fill a safety stock without knowing it.
            assert (change.missing <= 1e-5).all(), key
            is_plain = network.accounts.is_plain
            assert change._replace(missing=[], purchased=change.purchased[~is_plain]).flat() == pytest.approx(
                0, abs=1e-4
            ), key
            checked += bool(np.abs(foreseen).max() > 0.1)
    assert checked > 25


@pytest.mark.parametrize("key", OLD)
def test_all_demand_can_be_met_on_time_exactly_if_every_shortage_is_put_down_to_cost(key):
    is_all_cost = all(row["cause"] == "cost" for row in solved(key)["plan"].get("shortages", []))
    punctual = drawn(key)
    for product in punctual["data"]["products"]:
        product["backlog_limit"] = 0
    assert (exact(punctual)["status"] == "optimal") == (is_all_cost and solved(key)["status"] == "optimal")


@each_request
def test_an_infeasible_request_names_a_bottleneck(key):
    result = solved(key)
    conflicts = result["diagnosis"]["conflicts"] if result["diagnosis"] else []
    named = any(each["keys"].keys() & {"limited_by", "resource", "material"} for each in conflicts)
    assert named == (result["status"] == "infeasible")


@pytest.mark.parametrize("method", ["alpha_sweep", "possibilistic", "fuzzy_goals"])
def test_every_method_plans_a_request_that_mixes_the_features(method):
    given = mixed_mrp(0, uncertain=True)
    given["data"] |= {"best_effort": True, "whole_units": False}
    options = {"alphas": [0, 1]} if method == "alpha_sweep" else {}
    assert loopplan.solve(given | {"method": {"name": method} | options})["status"] == "optimal"
