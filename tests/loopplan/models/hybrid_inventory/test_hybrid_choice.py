"""Choosing the targets and the policy: levels, requirements, the shortlist, `free` and the clock."""

import itertools
import threading

import pytest

import loopplan
from benchmarks.recovery_requests import hybrid
from loopplan.core.outlook import Outlook
from loopplan.models.hybrid_inventory.levels import count_settings, ladder, most_settings
from loopplan.models.hybrid_inventory.schema import TARGETS
from loopplan.request import read_request
from tests.support.cases import case
from tests.support.pumps import motors, series, stocking_up
from tests.support.small_recovery import small_hybrid

POSSIBILISTIC = {"name": "possibilistic"}


def levels(request, target):
    return ladder(Outlook().resolve(read_request(request).data), target).levels.tolist()


def conflicts(request):
    result = loopplan.solve(request)
    assert result["status"] == "infeasible"
    return [(c["remedy"], c["rule"], c["keys"]["reachable"], c["short_by"]) for c in result["diagnosis"]["conflicts"]]


@pytest.mark.parametrize(
    ("target", "peak", "data", "step", "last"),
    [
        ("finished_target", 100, {}, 1, 100),
        ("finished_target", 101, {}, 2, 102),
        ("finished_target", 101, {"manufacturing_lead_time": 1, "remanufacturing_lead_time": 2}, 5, 305),
        ("component_target", 3.2, {}, 1, 7),
        ("component_target", 2600, {"order_lead_time": 3}, 200, 10_400),
        ("returns_target", 52, {}, 10, 110),
        ("returns_target", 0, {}, 1, 0),
    ],
)
def test_default_levels_rise_by_a_round_step_to_cover_the_peak(target, peak, data, step, last):
    assert levels(motors([0, peak], targets=None, **data), target) == list(range(0, last + 1, step))


def test_the_returns_target_may_also_be_never_to_dispose():
    request = motors([1, 1], [3.5, 100], targets=None, opening_returns=2, return_lead_time=1)
    assert levels(request, "returns_target") == [0, 1, 2, 6]


def test_a_search_row_reaches_its_max_despite_rounding():
    request = motors(targets=None, search=[{"target": "returns_target", "min": 0.1, "max": 0.7, "step": 0.2}])
    assert levels(request, "returns_target") == pytest.approx([0.1, 0.3, 0.5, 0.7])


@pytest.mark.parametrize("seed", range(20))
def test_no_method_meets_more_settings_than_the_check_allowed_for(seed):
    request = small_hybrid(seed)
    request["data"]["demand"][0]["quantity"] = [1 + seed, 10 + 3 * seed, 15 + 9 * seed]
    data = read_request(request).data
    assert count_settings(Outlook().resolve(data)) <= most_settings(data)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_the_best_of_the_settings_tried_one_by_one(seed):
    request = small_hybrid(seed, uncertain=False)
    data = request["data"] | {"service_level": 0, "min_profit": None, "returns_target": None}
    search = [{"target": target, "max": 12, "step": 6} for target in TARGETS]
    singly = (
        loopplan.solve(request | {"data": data | dict(zip(TARGETS, setting, strict=True))})["objectives"]["profit"]
        for setting in itertools.product((0, 6, 12), repeat=3)
    )
    assert loopplan.solve(request | {"data": data | {"search": search}})["objectives"]["profit"] == max(singly)


def test_ties_go_to_the_smaller_targets_and_to_remanufacturing_first():
    result = loopplan.solve(motors([5, 5], targets=None, opening_components=5, policy="best"))
    decisions = result["decisions"]
    assert (decisions["policy"], *(decisions[target] for target in TARGETS)) == ("remanufacture_first", 0, 5, 0)
    assert [run["parameters"]["policy"] for run in result["runs"]] == ["remanufacture_first", "manufacture_first"]


def test_best_takes_the_higher_profit_however_small_the_lead_and_wide_the_gap():
    request = motors([10], [10], opening_components=10, remanufacturing_cost=0.001, policy="best")
    result = loopplan.solve(request | {"solver": {"gap": 0.5}})
    assert (result["status"], result["decisions"]["policy"]) == ("optimal", "manufacture_first")


def test_best_is_feasible_if_either_rule_is():
    request = motors([10], [10], opening_components=10, remanufacturing_lead_time=1, service_level=1, policy="best")
    result = loopplan.solve(request)
    assert [run["status"] for run in result["runs"]] == ["infeasible", "optimal"]
    assert result["status"] == "optimal"


def test_a_target_at_its_highest_level_is_warned_of():
    [warning] = loopplan.solve(stocking_up())["warnings"]
    assert "component_target is at the highest level tried, 10" in warning
    assert loopplan.solve(stocking_up(demand=[9]))["warnings"] == []


def test_the_service_level_is_kept_even_at_a_loss():
    assert loopplan.solve(stocking_up(price=5))["objectives"] == {"profit": 0}
    assert loopplan.solve(stocking_up(price=5, service_level=0.7))["objectives"] == {"profit": -21}


def test_min_profit_holds_at_likely_prices_under_crisp_and_at_the_adverse_ones_under_possibilistic():
    data = {"price": [9, 10, 11], "min_profit": 20}
    assert loopplan.solve(stocking_up(**data))["objectives"] == {"profit": 20}
    assert conflicts(stocking_up(**data, method=POSSIBILISTIC | {"beta": 1})) == [(1, "min_profit", 10, 10)]


def test_min_profit_holds_at_each_runs_own_prices_under_alpha_sweep():
    request = stocking_up(price=[9, 10, 11], min_profit=20, method={"name": "alpha_sweep", "alphas": [0, 0.5, 1]})
    assert [run["objective_at_alpha"] for run in loopplan.solve(request)["runs"]] == [25, 20, None]


@pytest.mark.parametrize("policy", [{}, {"policy": "free", "targets": None}])
class TestDiagnosis:
    def test_of_the_service_level(self, policy):
        request = motors([10], [6], service_level=0.9, **policy)
        assert conflicts(request) == [(1, "service_level", 0.6, 0.3)]
        assert "from 0.9 to 0.6" in loopplan.solve(request)["diagnosis"]["summary"]

    def test_of_the_profit(self, policy):
        assert conflicts(motors([10], [6], min_profit=100, **policy)) == [(1, "min_profit", 60, 40)]

    def test_of_both(self, policy):
        request = motors([10], [6], service_level=0.9, min_profit=100, **policy)
        assert conflicts(request) == [(1, "service_level", 0.6, 0.3), (1, "min_profit", 60, 40)]


def test_requirements_that_clash_give_a_remedy_each():
    request = stocking_up(price=5, service_level=0.7, min_profit=-6)
    assert conflicts(request) == [(1, "service_level", 0.2, 0.5), (2, "min_profit", -21, 15)]


def test_the_shortlist_drops_a_setting_that_earns_less_at_every_price():
    efficient, every = (
        loopplan.solve(stocking_up(price=[9, 10, 22], shortlist=shortlist, method=POSSIBILISTIC))
        for shortlist in ("efficient", "all")
    )
    assert (efficient["objectives"]["profit"], efficient["satisfaction"]["overall"]) == (20, 1)
    assert (every["objectives"]["profit"], every["satisfaction"]["overall"]) == (10, 0.5)
    assert "profit_bound" not in efficient["indicators"]


def test_free_sees_the_peak_coming_and_bounds_the_rules():
    data = {"demand": [0, 0, 10], "opening_components": 10, "capacity": 5, "finished_holding_cost": 1}
    free = loopplan.solve(motors(targets=None, policy="free", **data))
    assert series(free, "production", "manufactured") == [0, 5, 5]
    assert free["objectives"] == {"profit": 100 - 5 - 5}
    assert [free["decisions"][target] for target in TARGETS] == [None] * 3
    rule = loopplan.solve(motors(targets=None, **data))
    assert (rule["objectives"]["profit"], rule["indicators"]["profit_bound"]) == (85, 90)


def test_free_keeps_the_purchase_limit_and_may_buy_its_opening_stock():
    data = {"demand": [10, 10], "targets": None, "policy": "free", "purchase_limit": 4, "component_cost": 2}
    assert loopplan.solve(motors(**data))["objectives"] == {"profit": 4 * 8}
    assert loopplan.solve(motors(**data, start_at_targets=True))["objectives"] == {"profit": 20 * 8}


def test_free_buys_nothing_merely_because_the_closing_credit_would_repay_it():
    data = {"purchase_limit": 50, "component_cost": 2, "credit_closing_stock": True}
    result = loopplan.solve(motors([3, 5, 5], [3, 3, 3], targets=None, policy="free", **data))
    assert series(result, "components", "ordered") == [2, 2, 0]


def test_free_on_the_paper_case():
    request = case("hybrid_inventory", "paper_crisp")
    request["data"]["policy"] = "free"
    assert loopplan.solve(request)["objectives"]["profit"] == pytest.approx(116_546.62, abs=0.01)


@pytest.mark.parametrize("seed", range(25))
def test_no_rule_earns_more_than_its_bound(seed):
    request = small_hybrid(seed)
    request["data"] |= {"service_level": 0, "min_profit": None}
    result = loopplan.solve(request | {"method": {"name": "alpha_sweep", "alphas": [0.3]}})
    assert result["objectives"]["profit"] <= result["indicators"]["profit_bound"] + 1e-6


@pytest.mark.parametrize("method", ["crisp", "possibilistic"])
def test_a_stopped_search_gives_an_unproved_plan_from_all_over_the_grid(method):
    request, stop = hybrid(20) | {"method": {"name": method}}, threading.Event()
    stop.set()
    stopped = loopplan.solve(request, stop=stop)
    assert (stopped["status"], stopped["solver"]["gap"]) == ("feasible", None)
    assert stopped["objectives"]["profit"] > 0.9 * loopplan.solve(request)["objectives"]["profit"]


def test_a_stopped_search_without_a_plan_does_not_claim_that_there_is_none():
    request, stop = hybrid(20), threading.Event()
    request["data"]["min_profit"] = 1e9
    stop.set()
    assert loopplan.solve(request, stop=stop)["status"] == "no_solution"


def test_the_example_is_a_real_compromise():
    assert 0.2 < loopplan.solve(loopplan.example("hybrid_inventory"))["satisfaction"]["overall"] < 0.8
