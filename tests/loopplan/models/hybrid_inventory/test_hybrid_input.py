import pytest

import loopplan
from tests.support.cases import faults
from tests.support.pumps import by_period, motors


def search(target="finished_target", **fields):
    return [{"target": target, "max": 10, "step": 1} | fields]


@pytest.mark.parametrize(
    ("data", "pointer", "detail"),
    [
        ({"price": None}, "price", "required"),
        ({"price": -1}, "price", "at least 0"),
        ({"finished_target": -1}, "finished_target", "at least 0"),
        ({"returns": [[-1, 0, 1]]}, "returns/0/quantity", "at least 0"),
        ({"service_level": 1.01}, "service_level", "at most 1"),
        ({"returns": [1, 1]}, "returns/1/period", "past the last"),
        ({"receipts": by_period([1, 1], stock="finished")}, "receipts/1/period", "past the last"),
        ({"period_limits": [{"period": 0}]}, "period_limits/0/period", "at least 1"),
        ({"receipts": by_period([1], stock="returns")}, "receipts/0/stock", "'components' or 'finished'"),
        ({"demand": [], "periods": 1}, "demand", "not be empty"),
        ({"manufacturing_lead_time": 0.5}, "manufacturing_lead_time", "whole number"),
        ({"remanufacturing_lead_time": [0, 1, 1.5]}, "remanufacturing_lead_time", "whole number"),
        ({"return_lead_time": 100_001}, "return_lead_time", "at most 100000"),
        ({"order_lead_time": [0, 1, 2]}, "order_lead_time", "at least 1"),
        ({"period_limits": [{"period": 1}] * 2}, "period_limits/1/period", "An earlier row"),
        ({"search": search() * 2}, "search/1/target", "An earlier row"),
        ({"search": search("safety_stock")}, "search/0/target", "Unknown"),
        ({"search": search(step=0)}, "search/0/step", "above 0"),
        ({"search": search(min=11)}, "search/0/max", "at least min"),
        ({"search": search(), "finished_target": 0}, "search/0/target", "is given"),
        ({"search": search(max=1e9, step=1e-6)}, "search", "2,000,000"),
        ({"policy": "free", "returns_target": 0}, "returns_target", "no targets"),
        ({"policy": "free", "search": search()}, "search/0/target", "no targets"),
        ({"policy": "free", "method": {"name": "possibilistic"}}, "policy", "cannot be used with possibilistic"),
    ],
)
def test_a_bad_value_is_refused_where_it_stands(data, pointer, detail):
    found = faults(motors(targets=None, **data))
    assert list(found) == [f"/data/{pointer}"]
    assert detail in found[f"/data/{pointer}"]


def test_min_profit_may_be_negative():
    assert loopplan.validate(motors(min_profit=-5)) == []


def test_two_million_settings_are_allowed_and_no_more():
    assert loopplan.validate(motors(targets=(None, 0, 0), search=search(max=1_999_999))) == []
    assert "2,000,001" in faults(motors(targets=(None, 0, 0), search=search(max=2_000_000)))["/data/search"]


@pytest.mark.parametrize("method", ["alpha_sweep", "possibilistic"])
def test_settings_are_counted_at_their_most_where_the_method_moves_the_demand(method):
    request = motors([[0, 1, 1000]], targets=(None, None, 0), search=search(max=99_999))
    loopplan.validate(request)
    assert "10,100,000" in faults(request | {"method": {"name": method}})["/data/search"]


def test_free_may_be_swept():
    request = motors([[8, 10, 14]], [20], targets=None, policy="free", method={"name": "alpha_sweep", "alphas": [0, 1]})
    assert [run["objective_at_alpha"] for run in loopplan.solve(request)["runs"]] == [90, 120]
