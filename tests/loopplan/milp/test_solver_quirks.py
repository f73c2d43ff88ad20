"""Requests on which CBC or HiGHS, left to itself, answers wrongly or not at all."""

import json

import pytest

import loopplan
from loopplan.milp import search
from loopplan.milp.engine import Attempt
from loopplan.solving.status import Status
from tests.support.cases import fault
from tests.support.processes import run_loopplan


def test_bounds_that_close_in_slowly_are_not_taken_for_infeasibility():
    result = loopplan.solve(fault("feasible_with_time_left"))
    assert (result["status"], result["objectives"]["co2"], result["objectives"]["cost"]) == ("optimal", 168_000, 70_000)


def test_a_solver_that_denies_its_start_is_asked_again_without_it(monkeypatch):
    run = search.run

    def deny(*problem, start=None, **options):
        return run(*problem, **options) if start is None else Attempt(Status.INFEASIBLE)

    monkeypatch.setattr(search, "run", deny)
    assert loopplan.solve(fault("feasible_with_time_left"))["status"] == "optimal"


@pytest.mark.parametrize("backend", ["cbc", "highs"])
@pytest.mark.parametrize(
    ("each", "allowed"),
    [(0.16667, [2]), (0.166667, [2]), (0.1666667, [1, 2]), (0.166666675, [1, 2]), (0.16666667, [1, 2]), (1 / 6, [1])],
)
def test_whole_units_are_exactly_whole(backend, each, allowed):
    request = fault("whole_units_not_whole") | {"solver": {"backend": backend}}
    request["data"]["bill_of_materials"][0]["quantity"] = each
    result = loopplan.solve(request)
    ordered = {order["item"]: order["quantity"] for order in result["orders"]}
    assert (result["status"], ordered["tray"]) == ("optimal", 6)
    assert ordered["board"] in allowed


def test_highs_answers_as_the_first_solve_of_a_process():
    done = run_loopplan(
        "solve", "-", "--json", input=json.dumps(fault("highs_deadlock") | {"solver": {"backend": "highs"}})
    )
    assert json.loads(done.stdout)["objectives"]["cost"] == 122


def test_highs_diagnoses_a_request_with_huge_sums():
    result = loopplan.solve(fault("highs_traceback") | {"solver": {"backend": "highs"}})
    assert (result["status"], result["warnings"]) == ("infeasible", [])
    assert {conflict["rule"] for conflict in result["diagnosis"]["conflicts"]} == {"demand", "co2_limit"}


def test_highs_leaves_a_plan_where_it_ignores_its_time_limit():
    result = loopplan.solve(fault("highs_overrun") | {"solver": {"backend": "highs", "time_limit": 6}})
    assert result["audit"]["passed"]


def test_highs_takes_another_number_of_threads_in_each_request():
    for threads in (1, 2, 1):
        result = loopplan.solve(loopplan.example("lot_sizing") | {"solver": {"backend": "highs", "threads": threads}})
        assert (result["status"], [warning for warning in result["warnings"] if "crash" in warning]) == ("optimal", [])
