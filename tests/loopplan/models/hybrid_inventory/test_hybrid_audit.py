import copy

import pytest

import loopplan
from tests.support.cases import assert_audit_notices_every_figure, audit_failure, case
from tests.support.pumps import motors

FREE = {"targets": None, "policy": "free"}


def failure_with_plan_of(other, request):
    plan = loopplan.solve(other)["plan"]
    return audit_failure(request, lambda tables: tables.update(copy.deepcopy(plan)))


def test_every_figure_is_checked_under_a_rule():
    assert_audit_notices_every_figure(case("hybrid_inventory", "tiny"))


def test_every_figure_is_checked_without_a_rule():
    assert_audit_notices_every_figure(motors([10, 10], [4, 4], opening_components=2, capacity=8, **FREE))


@pytest.mark.parametrize(
    ("column", "other"),
    [
        ("remanufactured", {"policy": "manufacture_first"}),
        ("manufactured", {"targets": (3, 0, 0)}),
        ("ordered", {"targets": (0, 30, 0)}),
        ("disposed", {"targets": (0, 0, 9)}),
    ],
)
def test_a_plan_that_balances_but_follows_another_rule_is_withheld(column, other):
    data = {"demand": [10, 0], "returns": [7, 5], "opening_components": 20}
    assert f"Rule '{column} by the rule'" in failure_with_plan_of(motors(**data, **other), motors(**data))


@pytest.mark.parametrize("limit", ["capacity", "purchase_limit"])
def test_a_free_plan_beyond_a_limit_is_withheld(limit):
    assert f"Rule '{limit}'" in failure_with_plan_of(motors([0, 10], **FREE), motors([0, 10], **FREE, **{limit: 5}))


@pytest.mark.parametrize("requirement", [{"service_level": 0.8}, {"min_profit": 80}])
def test_a_free_plan_that_misses_a_requirement_is_withheld(requirement):
    failure = failure_with_plan_of(motors([0, 10], purchase_limit=5, **FREE), motors([0, 10], **requirement, **FREE))
    assert f"Rule '{next(iter(requirement))}'" in failure
