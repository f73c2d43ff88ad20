"""Random requests. `solve` raises rather than return a plan that fails its audit."""

import functools
import math
import random
import time
from unittest import mock

import pytest

import loopplan
from loopplan.core.outcome import Scenario
from loopplan.core.outlook import Outlook
from loopplan.milp.program import Milp
from loopplan.request import read_request
from loopplan.solving.budget import Budget, Job
from tests.support.mrp import small_mrp

# Whole units make seed 9 slow to prove.
SEEDS = [seed for seed in range(42) if seed != 9]


def exact(given, backend="cbc"):
    return loopplan.solve(given | {"solver": {"gap": 1e-8, "backend": backend}})


@functools.cache
def solved(seed):
    return exact(small_mrp(seed))


def assert_agree(result, other):
    assert result["status"] == other["status"]
    assert result["objectives"] == pytest.approx(other["objectives"], rel=1e-6, abs=1e-5)


def test_the_requests_cover_every_outcome():
    results = [solved(seed) for seed in SEEDS]
    assert {result["status"] for result in results} == {"optimal", "infeasible"}
    causes = {row["cause"] for result in results for row in result["plan"].get("shortages", ())}
    assert causes == {"lead_time", "capacity", "material", "cost"}


@pytest.mark.parametrize("seed", SEEDS)
def test_cbc_and_highs_agree(seed):
    assert_agree(solved(seed), exact(small_mrp(seed), "highs"))


@pytest.mark.parametrize("seed", SEEDS)
def test_cuts_and_tight_bounds_leave_the_optimum_alone(seed):
    tight = solved(seed)
    with mock.patch.object(Milp, "separate"), mock.patch.object(Milp, "firm", return_value=math.inf):
        assert_agree(tight, exact(small_mrp(seed)))


@pytest.mark.parametrize("seed", SEEDS)
def test_an_infeasible_request_names_a_bottleneck(seed):
    result = solved(seed)
    conflicts = result["diagnosis"]["conflicts"] if result["diagnosis"] else []
    named = any(each["keys"].keys() & {"limited_by", "resource", "material"} for each in conflicts)
    assert named == (result["status"] == "infeasible")


def test_every_cut_holds_for_plans_of_any_cost():
    checked = 0
    for seed in SEEDS:
        given, draw, deadline = read_request(small_mrp(seed)), random.Random(seed), time.monotonic() + 100
        budget = Budget(Job(deadline), deadline)
        problem = Scenario.each(given.model, given.data, Outlook())[0].problem(budget)
        separators, problem.milp.separators = problem.milp.separators, []
        plan = problem.minimise(problem.measure("cost", lambda price, draw=draw: draw.uniform(0, 9)), budget)
        for separate in separators if plan.has_plan else ():
            for cut in separate(lambda amount, draw=draw: draw.choice([0, 0.1, 2])):
                assert plan.value(cut.expression) >= -1e-6, seed
                checked += 1
    assert checked > 30


@pytest.mark.parametrize("seed", SEEDS)
def test_all_demand_can_be_met_on_time_exactly_if_every_shortage_is_put_down_to_cost(seed):
    rows = solved(seed)["plan"].get("shortages", [])
    is_all_cost = all(row["cause"] == "cost" for row in rows)
    punctual = small_mrp(seed)
    for product in punctual["data"]["products"]:
        product["backlog_limit"] = 0
    assert (exact(punctual)["status"] == "optimal") == (is_all_cost and solved(seed)["status"] == "optimal")
