"""An infeasible request is told what falls short, and which limit is in the way."""

import pytest

import loopplan
from tests.support.pumps import by_period, offer, rotors

UNSOLD = {"purchase_cost": None}
STOCKED = {"opening_stock": 10, "disassembly_time": 2, "volume": 2}


def conflicts(request):
    result = loopplan.solve(request)
    assert result["status"] == "infeasible"
    return [(row["rule"], row["keys"], row["short_by"]) for row in result["diagnosis"]["conflicts"]]


def short(quantity, period=1):
    return "demand", {"component": "rotor", "period": period}, quantity


def test_with_no_source_at_all_only_the_demand_is_named():
    assert conflicts(rotors([0, 10], rotor=UNSOLD)) == [short(10, period=2)]


def test_the_purchase_limit():
    request = rotors(purchase_limit=4)
    assert conflicts(request) == [short(6), ("purchase_limit", {"period": 1}, 6)]
    assert "rotor falls 6 units short in period 1" in loopplan.solve(request)["diagnosis"]["summary"]


def test_the_number_of_batches():
    request = rotors(rotor=UNSOLD, offers=[offer("north", 6, 1), offer("south", 6, 1)])
    assert conflicts(request) == [short(4), ("max_batches_per_period", {"period": 1}, 1)]


@pytest.mark.parametrize("rule", ["disassembly_hours", "remanufacturing_hours"])
def test_the_hours(rule):
    request = rotors(pump=STOCKED, rotor=UNSOLD, grade={"remanufacturing_time": 2}, **{rule: 14})
    assert conflicts(request) == [short(3), (rule, {"period": 1}, 6)]


def test_uncertain_hours_are_named_once_with_their_worst_lack():
    pump = STOCKED | {"disassembly_time": [1, 2, 4]}
    request = rotors(pump=pump, rotor=UNSOLD, disassembly_hours=[8, 14, 20], method={"name": "possibilistic"})
    assert conflicts(request) == [short(5), ("disassembly_hours", {"period": 1}, 20)]


@pytest.mark.parametrize(("suffix", "keys"), [("", {"period": 1}), ("_budget", {})])
def test_the_stores(suffix, keys):
    products = rotors([0, 10], pump=STOCKED, rotor=UNSOLD, component_storage=0, **{f"product_storage{suffix}": 14})
    assert conflicts(products) == [short(3, period=2), (f"product_storage{suffix}", keys, 6)]
    components = rotors([0, 10], grade={"opening_stock": 10}, rotor=UNSOLD, **{f"component_storage{suffix}": 7})
    assert conflicts(components) == [short(3, period=2), (f"component_storage{suffix}", keys, 3)]


def test_the_backlog_share():
    request = rotors([10, 0], rotor=UNSOLD, returns=by_period([0, 10], product="pump"), backlog_share=0.7)
    assert conflicts(request) == [short(3), ("backlog_share", {"component": "rotor", "period": 1}, 3)]
