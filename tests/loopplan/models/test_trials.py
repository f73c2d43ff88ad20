"""How each model's orders play out."""

import functools

import pytest

import loopplan
from loopplan.methods.alpha_sweep import Cautious
from tests.support.futures import mrp, played_at
from tests.support.mixed_mrp import mixed_mrp
from tests.support.small_recovery import small_hybrid, small_recovery
from tests.support.small_requests import small_network, small_order


def varied(make, **changes):
    def request(seed):
        made = make(seed)
        return made | {"data": made["data"] | changes}

    return request


NO_TARGETS = dict.fromkeys(("finished_target", "component_target", "returns_target", "search"))
MODELS = {
    "mrp": (functools.partial(mixed_mrp, uncertain=True), 24),
    "order": (small_order, 4),
    "network": (small_network, 6),
    "whole network": (varied(small_network, whole_units=True), 4),
    "recovery": (small_recovery, 8),
    "whole recovery": (varied(small_recovery, whole_units=True), 4),
    "hybrid": (small_hybrid, 8),
    "whole hybrid": (varied(small_hybrid, whole_units=True), 4),
    "free hybrid": (varied(small_hybrid, policy="free", **NO_TARGETS), 6),
    "whole free hybrid": (varied(small_hybrid, policy="free", whole_units=True, **NO_TARGETS), 4),
}


@pytest.mark.parametrize("kind", MODELS)
def test_at_the_plans_own_values_the_trial_gives_its_objectives(kind):
    (make, seeds), checked = MODELS[kind], 0
    for seed in range(seeds):
        alpha = (0.2, 0.9)[seed % 2]
        request = make(seed) | {"method": {"name": "alpha_sweep", "alphas": [alpha], "recommend": "balance"}}
        result = loopplan.solve(request | {"solver": {"gap": 0.2, "time_limit": 5}, "stress": {"samples": 20}})
        if result["plan"]:
            stress, [first, *_] = played_at(request, result, Cautious(alpha).settle), result["objectives"]
            assert stress.mean(first) == pytest.approx(result["runs"][0]["objective_at_alpha"], 1e-5, 1e-4), seed
            if (service := result["indicators"].get("service_level")) is not None:
                assert stress.mean("service_level") == pytest.approx(service, abs=1e-5), seed
            if "whole" in kind:
                assert all(order["quantity"] % 1 == 0 for order in result["orders"] if "supplier" not in order)
            checked += 1
    assert checked >= seeds / 2


def test_an_order_that_lacks_parts_starts_as_far_as_it_can_and_the_rest_waits():
    request = mrp(
        [{"product": "A", "backlog_cost": 10, "setup_cost": 1}, {"product": "B", "yield": [0.5, 1, 1]}],
        [("A", 1, 10)],
        bill_of_materials=[{"product": "A", "component": "B", "quantity": 1}],
        receipts=[{"product": "B", "period": 3, "quantity": 5}],
    )
    stress = played_at(request, loopplan.solve(request), lambda number: 0.5)
    # Five are owed for two periods, and are made in a second lot when the receipt comes.
    assert (stress.mean("cost"), stress.mean("service_level")) == (2 * 5 * 10 + 2, 0.5)


def test_time_that_one_order_cannot_use_goes_to_another():
    request = mrp(
        [*({"product": name, "backlog_cost": 1} for name in "AB"), {"product": "P", "yield": [0.2, 1, 1]}],
        [("A", 1, 10), ("B", 1, 10)],
        periods=1,
        bill_of_materials=[{"product": "A", "component": "P", "quantity": 1}],
        resources=[{"resource": "M", "capacity": [12, 20, 20]}],
        routings=[{"product": name, "resource": "M", "unit_time": 1} for name in "AB"],
    )
    risks = played_at(request, loopplan.solve(request), lambda number: number.points.lowest).as_dict()["risks"]
    assert [(risk["item"], risk["mean_short"]) for risk in risks] == [("A", pytest.approx(8))]


def test_drawn_orders_consume_the_drawn_forecast():
    forecast = [{"product": "A", "period": 1, "quantity": [4, 8, 20]}]
    request = mrp([{"product": "A", "backlog_cost": 1}], [("A", 1, 10)], periods=1, forecast=forecast)
    assert played_at(request, loopplan.solve(request), lambda number: 16).mean("cost") == 6


def test_a_repair_waits_for_returns_and_the_sale_is_lost():
    data = {
        "periods": 2,
        "product": "PUMP",
        "lost_sale_cost": 7,
        "activities": [{"activity": "repair", "unit_cost": 1}],
        "demand": [{"period": 1, "quantity": 10}],
        "returns": [{"period": 1, "quantity": [4, 10, 10]}, {"period": 2, "quantity": 6}],
    }
    request = {"model": "reverse_logistics", "data": data}
    result = loopplan.solve(request)
    stress = played_at(request, result, lambda number: 4)
    assert (stress.mean("cost"), result["orders"][0]["item"]) == (10 + 6 * 7, "PUMP")
    assert stress.as_dict()["risks"] == [{"item": "PUMP", "period": 1, "chance": 1, "mean_short": 6}]


def test_a_rule_runs_on_the_lead_time_of_each_future():
    data = {
        "periods": 3,
        "price": 1,
        "opening_components": 30,
        "manufacturing_lead_time": [0, 0, 2],
        **{"finished_target": 0, "component_target": 0, "returns_target": 0},
        "demand": [{"period": period, "quantity": 10} for period in (1, 2, 3)],
    }
    profit = loopplan.solve({"model": "hybrid_inventory", "data": data})["stress"]["objectives"]["profit"]
    # A lead time of 1, three times in four, sells in period 2, and one of 2 in period 3.
    assert (profit["p5"], profit["p95"]) == (10, 10)
