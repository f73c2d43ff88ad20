"""Each backlog gets a cause that a planner can act on."""

import threading
from unittest import mock

import pytest

import loopplan
from loopplan.models.closed_loop_mrp.problem import MrpProblem
from tests.support.mrp import bench, bom, gold, request

WAITS = {"backlog_cost": 1, "holding_cost": 1}
DEAR = {"backlog_cost": 100, "holding_cost": 1}
PARTS = bom(("A", "B", 1))
PLAIN = {
    "own lead time": (request(2, {"A": DEAR | {"lead_time": 1}}, demand={"A": [5]}), [("A", 1, 5, "lead_time", "A")]),
    "a component's lead time": (
        request(
            3, {"A": DEAR, "B": {"lead_time": 2, "opening_stock": 1}}, bill_of_materials=PARTS, demand={"A": [0, 5]}
        ),
        [("A", 2, 4, "lead_time", "B")],
    ),
    "cost, although a repair bench is full": (
        request(
            2,
            {"A": WAITS | {"setup_cost": 50, "unit_cost": 9}},
            demand={"A": [3, 40]},
            returns={"A": [2]},
            resources=[{"resource": "bench", "capacity": 2}],
            recovery_options=[
                {"option": "fix", "product": "A", "action": "repair", "resource": "bench", "unit_time": 1}
            ],
        ),
        [("A", 1, 1, "cost", None)],
    ),
    "capacity": (request(2, {"A": DEAR}, demand={"A": [15]}, **bench(10, "A")), [("A", 1, 5, "capacity", "bench")]),
    "a component's capacity": (
        request(2, {"A": DEAR, "B": {}}, bill_of_materials=PARTS, demand={"A": [15]}, **bench(10, "B")),
        [("A", 1, 5, "capacity", "bench")],
    ),
    "capacity taken by a dearer product": (
        request(2, {"A": WAITS, "B": DEAR}, demand={"A": [6], "B": [8]}, **bench(10, "A", "B")),
        [("A", 1, 4, "capacity", "bench")],
    ),
    "a material's lead time": (
        request(2, {"A": DEAR}, demand={"A": [5]}, **gold(lead_time=1, opening_stock=2)),
        [("A", 1, 3, "material", "gold")],
    ),
    "a material's account": (
        request(2, {"A": DEAR}, demand={"A": [5]}, collections={"gold": [0, 9]}, **gold(balance_limit=2)),
        [("A", 1, 3, "material", "gold")],
    ),
    "a setup that is saved": (
        request(2, {"A": WAITS | {"setup_cost": 50}}, demand={"A": [2, 20]}),
        [("A", 1, 2, "cost", None)],
    ),
    "overtime that is dearer": (
        request(2, {"A": WAITS}, demand={"A": [15]}, **bench(10, "A", resource={"overtime_cost": 9})),
        [("A", 1, 5, "cost", None)],
    ),
    "lead time, then capacity": (
        request(3, {"A": DEAR | {"lead_time": 1}}, demand={"A": [15]}, **bench(10, "A")),
        [("A", 1, 15, "lead_time", "A"), ("A", 2, 5, "capacity", "bench")],
    ),
}
# These follow from the lead times and the limits alone, with no need to try.
CERTAIN = {"own lead time", "a component's lead time", "a setup that is saved", "overtime that is dearer"}
# A glance at the plan would get these wrong.
SUBTLE = {
    "an idle resource with no room for a minimum lot": (
        request(
            2,
            {"A": DEAR | {"min_lot": 8}},
            demand={"A": [2]},
            capacities=[{"resource": "bench", "period": 1, "capacity": 9}],
            **bench(20, "A", setup_time=2),
        ),
        [("A", 1, 2, "capacity", "bench")],
    ),
    "a full resource that works ahead for another product": (
        request(
            2,
            {"A": WAITS, "B": {"setup_cost": 100, "holding_cost": 0.1}},
            demand={"A": [3], "B": [4, 6]},
            **bench(10, "A", "B"),
        ),
        [("A", 1, 3, "cost", None)],
    ),
    "a component's stock that two parents share": (
        request(
            2,
            {"A": WAITS, "B": {"lead_time": 1, "opening_stock": 8}, "C": DEAR},
            bill_of_materials=bom(("A", "B", 1), ("C", "B", 1)),
            demand={"A": [5], "C": [5]},
        ),
        [("A", 1, 2, "lead_time", "B")],
    ),
}


def shortages(result):
    return [tuple(row.values()) for row in result["plan"]["shortages"]]


@pytest.mark.parametrize("name", PLAIN | SUBTLE)
def test_a_shortage_names_its_cause(name):
    given, expected = (PLAIN | SUBTLE)[name]
    result = loopplan.solve(given)
    assert (shortages(result), result["warnings"]) == (expected, [])


@pytest.mark.parametrize("name", PLAIN)
def test_with_no_time_left_plain_causes_are_inferred_and_a_warning_says_so(name):
    given, expected = PLAIN[name]
    stop, read = threading.Event(), MrpProblem.read
    with mock.patch.object(MrpProblem, "read", lambda problem, solution: stop.set() or read(problem, solution)):
        result = loopplan.solve(given, stop=stop)
    assert shortages(result) == expected
    assert any("inferred" in warning for warning in result["warnings"]) == (name not in CERTAIN)
