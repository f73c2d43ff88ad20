"""What is optimal does not depend on the unit of money or of quantity."""

import pytest

import loopplan
from tests.support.cases import fault
from tests.support.small_requests import SMALL
from tests.support.units import in_units

MODELS = ["lot_sizing", "recovery_planning", "reverse_logistics"]


def optimum(request, money=1, quantity=1):
    """The status, the cost in the original money, and the degree of satisfaction."""
    result = loopplan.solve(in_units(request, money, quantity) | {"solver": {"gap": 1e-7}})
    cost, degree = result["objectives"].get("cost", 0) / money, (result["satisfaction"] or {}).get("overall", 0)
    return result["status"], cost, degree


def same_as(status, cost, degree):
    return status, pytest.approx(cost, rel=1e-5), pytest.approx(degree, abs=1e-4)


def divisible(request):
    return request | {"data": request["data"] | {"whole_units": False}} if request["model"] == "lot_sizing" else request


@pytest.mark.parametrize("model", MODELS)
def test_the_unit_of_money_changes_no_optimum(model):
    for seed in range(3):
        request = SMALL[model](seed)
        expected = same_as(*optimum(request))
        for money in (1e-7, 1e-3, 1e6):
            assert optimum(request, money=money) == expected, (seed, money)


@pytest.mark.parametrize("model", MODELS)
def test_the_unit_of_quantity_changes_no_optimum(model):
    for seed in range(3):
        request = divisible(SMALL[model](seed))
        expected = same_as(*optimum(request))
        for quantity in (1e-3, 1e3, 1e6):
            assert optimum(request, quantity=quantity) == expected, (seed, quantity)


@pytest.mark.parametrize(
    ("model", "method"),
    [("lot_sizing", "fuzzy_goals"), ("recovery_planning", "possibilistic"), ("reverse_logistics", "soft_constraints")],
)
def test_units_change_no_compromise(model, method):
    for seed in range(2):
        request = divisible(SMALL[model](seed)) | {"method": {"name": method}}
        expected = same_as(*optimum(request))
        for units in ({"money": 1e-7}, {"money": 1e6}, {"quantity": 1e6}):
            assert optimum(request, **units) == expected, (seed, units)


def test_a_tiny_holding_cost_counts_and_an_optimum_of_zero_is_proved():
    result = loopplan.solve(fault("tiny_cost_false_optimal"))
    assert (result["status"], result["objectives"]["cost"], result["solver"]["gap"]) == ("optimal", 0, 0)


def test_a_tiny_lead_time_for_each_unit_counts():
    result = loopplan.solve(fault("goals_false_optimal_screws"))
    assert result["status"] == "optimal"
    assert result["objectives"] == pytest.approx({"cost": 53_000, "co2": 0, "lead_time": 1.75})
    assert result["satisfaction"]["overall"] == pytest.approx(0.5)


def test_a_tiny_cost_is_not_shown_as_zero():
    request, seen = SMALL["lot_sizing"](0), []
    cost = 1e-12 * loopplan.solve(request)["objectives"]["cost"]
    result = loopplan.solve(in_units(request, money=1e-12), on_progress=seen.append)
    shown = [result["objectives"]["cost"], sum(result["breakdown"]["cost"].values()), seen[-1].best_objective]
    assert shown == pytest.approx([cost] * 3, rel=1e-3, abs=0)
    assert next(progress for progress in seen if progress.best_objective is not None).best_objective > 0.999 * cost
