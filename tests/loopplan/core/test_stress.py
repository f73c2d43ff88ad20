import copy
import threading

import pytest

import loopplan
from loopplan.core.stress_wording import sentence
from loopplan.core.trial import StressOptions, Trial
from loopplan.request import read_request
from tests.support.cases import fault, faults
from tests.support.futures import mrp, plan_of

NEWSVENDOR = fault("sweep_ignores_shortage_cost")


def solved(request=NEWSVENDOR, stress=None, **method):
    return loopplan.solve(request | {"method": method or {"name": "crisp"}, "stress": stress})


@pytest.mark.parametrize(
    ("alpha", "made", "cost", "chance"), [(0.5, 87.5, 530, 0.463), (None, 100, 165, 1 / 7), (1, 105, 132.7, 1 / 28)]
)
def test_the_newsvendors_mean_is_that_worked_by_hand(alpha, made, cost, chance):
    result = solved(stress={"samples": 20_000}, **({"name": "alpha_sweep", "alphas": [alpha]} if alpha else {}))
    stress, [order] = result["stress"], result["orders"]
    assert (order["quantity"], stress["samples"]) == (made, 20_000)
    spread = stress["objectives"]["cost"]
    assert spread["mean"] == pytest.approx(cost, abs=2 * spread["standard_error"])
    assert stress["shortage_chance"] == stress["risks"][0]["chance"] == pytest.approx(chance, abs=0.01)


def test_balance_stands_with_a_warning_and_expected_takes_the_best_mean():
    balanced, expected = (solved(name="alpha_sweep", recommend=rule) for rule in (None, "expected"))
    assert (balanced["decisions"], expected["decisions"]) == ({"alpha": 0.5}, {"alpha": 1})
    assert ("alpha 1 does better" in balanced["warnings"][0], expected["warnings"]) == (True, [])
    assert expected["runs"] == balanced["runs"]
    assert expected["runs"][-1]["stress"] | {"risks": expected["stress"]["risks"]} == expected["stress"]


def test_the_plan_at_the_likely_values_is_a_candidate_in_the_same_futures():
    result = solved(name="alpha_sweep", recommend="expected", alphas=[0, 0.5])
    assert (result["decisions"], result["satisfaction"]) == ({"alpha": None}, None)
    assert result["stress"] == solved()["stress"]


@pytest.mark.parametrize(("level", "alpha", "warnings"), [(0.5, 0.5, 0), (0.98, 0.7, 0), (1, 1, 1)])
def test_the_cheapest_plan_for_a_service_level(level, alpha, warnings):
    request = copy.deepcopy(NEWSVENDOR)
    request["data"]["products"][0]["backlog_cost"] = 3.5
    result = solved(request, name="alpha_sweep", service_level=level)
    assert (result["decisions"]["alpha"], len(result["warnings"])) == (alpha, warnings)


def test_a_shortage_without_a_price_is_not_taken_for_a_saving():
    request = mrp([{"product": "A", "unit_cost": 1}], [("A", 1, [40, 100, 110])], periods=1)
    result = solved(request, name="alpha_sweep", recommend="expected")
    assert result["orders"][0]["quantity"] == 100
    assert "leaves it out" in result["warnings"][0]


def test_hybrid_inventory_recommends_by_the_mean():
    request = fault("hybrid_sweep_recommends_best_case")
    swept, crisp = (each["stress"]["objectives"]["profit"] for each in (loopplan.solve(request), solved(request)))
    assert swept["mean"] >= crisp["mean"] > 8000


def test_without_uncertainty_samples_or_a_plan_there_is_no_stress():
    certain = mrp([{"product": "A"}], [("A", 1, 5)])
    impossible = mrp([{"product": "A", "lead_time": 9}], [("A", 1, [1, 2, 3])])
    results = solved(certain), solved(stress={"samples": 0}), solved(impossible)
    assert [result["stress"] for result in results] == [None] * 3


def test_a_huge_number_of_samples_is_cut_down():
    assert 1000 < solved(stress={"samples": 10**9})["stress"]["samples"] <= 1_000_000


def test_after_a_stop_only_a_first_few_are_tried():
    checked, stop = read_request(NEWSVENDOR), threading.Event()
    stop.set()
    [stress] = Trial(checked.model, checked.data, StressOptions(), 60, stop).of([plan_of(solved())])
    assert stress.as_dict()["samples"] == 16


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"stress": {"samples": -1}}, "/stress/samples"),
        ({"stress": {"correlation": 1.5}}, "/stress/correlation"),
        ({"stress": {"seed": 0.5}}, "/stress/seed"),
        ({"method": {"name": "alpha_sweep", "recommend": "best"}}, "/method/recommend"),
        ({"method": {"name": "alpha_sweep", "service_level": 98}}, "/method/service_level"),
        ({"method": {"name": "alpha_sweep", "recommend": "balance", "service_level": 0.9}}, "/method/service_level"),
        ({"method": {"name": "alpha_sweep", "recommend": "expected"}, "stress": {"samples": 0}}, "/stress/samples"),
    ],
)
def test_options_out_of_range_are_refused_with_their_pointer(changes, pointer):
    assert list(faults(NEWSVENDOR | changes)) == [pointer]


@pytest.mark.parametrize(
    ("p5", "p95", "service", "ending"),
    [
        (29_011, 33_888, 0.9712, "about 31,200, and 9 times in 10 between 29,000 and 33,900; 97% on time."),
        (31_201, 31_266, 0.9999, "about 31,234, and 9 times in 10 between 31,201 and 31,266; over 99.9% on time."),
    ],
)
def test_the_sentence_is_as_rough_as_the_spread_allows(p5, p95, service, ending):
    stress = {"objectives": {"cost": {"mean": 31_234, "p5": p5, "p95": p95}}, "service_level": {"mean": service}}
    assert sentence(stress) == f"Cost is {ending}"


def test_plans_that_cannot_all_be_tried_in_time_are_not_compared():
    checked, plan = read_request(NEWSVENDOR), plan_of(solved())
    trial = Trial(checked.model, checked.data, StressOptions(), 0.01, threading.Event())
    assert (trial.is_possible, trial.of([plan] * 1000)) == (True, [])
