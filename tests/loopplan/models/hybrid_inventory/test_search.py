"""No verdict may be owed to the grid of levels."""

import copy

import pytest

import loopplan
from tests.support.cases import fault


def changed(name, **data):
    request = fault(name)
    return request | {"data": request["data"] | data}


def test_a_target_beyond_the_grid_is_found_where_capacity_calls_for_it():
    result = loopplan.solve(fault("hybrid_false_infeasible"))
    assert (result["status"], result["indicators"]["service_level"] >= 0.95) == ("optimal", True)
    assert result["objectives"]["profit"] >= 2210
    assert "wider and finer ones were added" in result["warnings"][0]


def test_what_cannot_be_reached_says_what_was_tried():
    diagnosis = loopplan.solve(changed("hybrid_false_infeasible", capacity=5))["diagnosis"]
    assert "settings tried, with targets up to 7" in diagnosis["summary"]
    assert diagnosis["conflicts"][0]["keys"]["reachable"] == pytest.approx(40 / 75)


@pytest.mark.parametrize("unit", [1e-3, 1, 10, 1000])
def test_the_unit_changes_no_profit(unit):
    request = copy.deepcopy(fault("hybrid_tonnes"))
    for name in ("price", "component_cost", "component_holding_cost", "finished_holding_cost"):
        request["data"][name] /= unit
    for line in request["data"]["demand"]:
        line["quantity"] *= unit
    result = loopplan.solve(request)
    assert result["objectives"]["profit"] == pytest.approx(18_300)
    assert "more, by stocking up before period 1" in result["warnings"][-1]
