import math
import random

import pytest

import loopplan
from benchmarks.printed_network import printed_optimum
from loopplan.models.reverse_logistics import two_sources
from tests.support.cases import assert_audit_notices_every_figure, case, faults
from tests.support.small_requests import small_network

EXACT = {"solver": {"gap": 1e-8}}


def network(*activities, **data):
    rows = [activity if isinstance(activity, dict) else {"activity": activity} for activity in activities]
    return {"model": "reverse_logistics", "data": {"periods": 2, "activities": rows} | data}


def thresholds(result):
    return [tuple(run["parameters"].values()) for run in result["runs"]]


def test_strengthening_and_pruning_change_neither_the_optimum_nor_the_policy():
    pruned = 0
    for seed in range(16):
        request = small_network(seed)
        result = loopplan.solve(request | EXACT)
        plain = {policy: printed_optimum(request["data"], *policy) for policy in thresholds(result)}
        lowest = min(plain.values())
        assert result["objectives"].get("cost", math.inf) == pytest.approx(lowest, rel=1e-7), seed
        if lowest < math.inf:
            first = next(policy for policy, cost in plain.items() if cost == pytest.approx(lowest, rel=1e-7))
            assert (result["status"], tuple(result["decisions"].values())) == ("optimal", first), seed
        for run, cost in zip(result["runs"], plain.values(), strict=True):
            if run.get("ruled_out"):
                assert lowest <= run["bound"] <= cost + 1e-5, seed
                pruned += 1
    assert pruned > 10


def test_pruning_changes_nothing_under_soft_constraints_either():
    for seed in range(6):
        request = small_network(seed) | EXACT
        if not (crisp := loopplan.solve(request))["objectives"]:
            continue
        cost = crisp["objectives"]["cost"]
        request["method"] = {"name": "soft_constraints", "goals": {"cost": {"best": 0.7 * cost, "worst": 1.2 * cost}}}
        together = loopplan.solve(request)
        alone = [loopplan.solve(request | {"data": request["data"] | run["parameters"]}) for run in together["runs"]]
        lowest = min(result["objectives"].get("cost", math.inf) for result in alone)
        assert together["objectives"]["cost"] == pytest.approx(lowest, rel=2e-4), seed


def classic(seed):
    draw, periods = random.Random(seed), range(1, 9)
    waiting = draw.choice([0, 0.2, 1])
    return network(
        {"activity": "procurement", "unit_cost": draw.randint(0, 3)},
        {"activity": "production", "setup_cost": draw.randint(5, 120)},
        {"activity": "repair", "setup_cost": draw.randint(5, 120), "unit_cost": draw.randint(0, 4)},
        periods=len(periods),
        repair_threshold=1,
        stocks=[
            {"stock": "repairable", "holding_cost": waiting, "opening_stock": draw.choice([0, 12])},
            {"stock": "finished", "holding_cost": 1, "opening_stock": draw.choice([0, 30])},
            {"stock": "components", "holding_cost": 0.1},
            {"stock": "remanufacturable"},
        ],
        demand=[{"period": t, "quantity": draw.randint(0, 30)} for t in periods],
        returns=[{"period": t, "quantity": draw.randint(0, 25)} for t in periods],
        receipts=[{"period": 4, "stock": draw.choice(["finished", "repairable"]), "quantity": 9}],
    )


def test_the_dynamic_programme_finds_the_optimum_of_the_classic_case(monkeypatch):
    found, optimum = [], two_sources.optimum
    monkeypatch.setattr(two_sources, "optimum", lambda *arguments: found.append(optimum(*arguments)) or found[-1])
    used = 0
    for seed in range(40):
        found.clear()
        cost, expected = (
            loopplan.solve(classic(seed) | EXACT)["objectives"]["cost"],
            printed_optimum(classic(seed)["data"], 1, 1),
        )
        assert [cost, *(exact.value for exact in found)] == pytest.approx([expected] * (1 + len(found))), seed
        used += len(found)
    assert used > 20


@pytest.mark.parametrize(
    ("activities", "given", "policies"),
    [
        (("repair", "disassembly"), {}, [(1, 1), (2, 1), (2, 2)]),
        (("repair",), {}, [(1, 1), (2, 2)]),
        (("disassembly",), {}, [(2, 1), (2, 2)]),
        (("repair", "disassembly"), {"remanufacturing_threshold": 1}, [(1, 1), (2, 1)]),
        ((), {}, [(2, 2)]),
    ],
)
def test_the_policies_agree_with_the_activities_and_the_first_wins_a_tie(activities, given, policies):
    result = loopplan.solve(network(*activities, **given))
    assert (thresholds(result), tuple(result["decisions"].values())) == (policies, policies[0])
    assert result["indicators"]["average_cost"] is None


def test_nothing_starts_that_would_arrive_after_the_horizon():
    request = network(
        {"activity": "repair", "lead_time": 2},
        stocks=[{"stock": "repairable", "opening_stock": 10, "holding_cost": 1}],
    )
    assert loopplan.solve(request)["objectives"]["cost"] == 20


def test_returns_are_processed_beyond_demand_when_that_is_cheaper_than_holding_them():
    request = network(
        {"activity": "repair", "setup_cost": 5},
        stocks=[{"stock": "repairable", "opening_stock": 10, "holding_cost": 1}],
    )
    assert loopplan.solve(request)["orders"] == [
        {"action": "repair", "item": "product", "quantity": 10, "release_period": 1, "due_period": 1}
    ]


def test_the_diagnosis_names_the_first_period_that_falls_short():
    [conflict] = loopplan.solve(case("reverse_logistics", "infeasible"))["diagnosis"]["conflicts"]
    assert (conflict["keys"], conflict["short_by"]) == ({"period": 2}, 5)


GRADES = [{"quality": 1}, {"quality": 2}]


@pytest.mark.parametrize(
    ("request_", "pointer"),
    [
        (network(demand=[{"period": 3, "quantity": 1}]), "demand/0/period"),
        (network("mending"), "activities/0/activity"),
        (network("repair", "repair"), "activities/1/activity"),
        (network(stocks=[{"stock": "finished", "holding_cost": [-1, 0, 1]}]), "stocks/0/holding_cost"),
        (network(qualities=[{"quality": 2}]), "qualities/0/quality"),
        (network(qualities=GRADES, returns=[{"period": 1, "quantity": 1}]), "returns/0/quality"),
        (network(returns=[{"period": 1, "quality": 2, "quantity": 1}]), "returns/0/quality"),
        (network("repair", repair_threshold=3), "repair_threshold"),
        (network(repair_threshold=1), "repair_threshold"),
        (
            network("repair", "disassembly", repair_threshold=1, remanufacturing_threshold=2),
            "remanufacturing_threshold",
        ),
        (network("repair", repair_threshold=2, remanufacturing_threshold=1), "remanufacturing_threshold"),
        (network(remanufacturing_threshold=1), "remanufacturing_threshold"),
    ],
)
def test_invalid_input(request_, pointer):
    assert list(faults(request_)) == [f"/data/{pointer}"]


def test_the_audit_notices_any_changed_figure():
    assert_audit_notices_every_figure(case("reverse_logistics", "by_hand"))


def test_under_possibilistic_every_policy_is_settled_and_the_best_likely_wins():
    for seed in (553, 627, 1553, 50246, 50627, 50736):
        request = small_network(seed) | {"method": {"name": "possibilistic"}}
        together = loopplan.solve(request)
        alone = [loopplan.solve(request | {"data": request["data"] | run["parameters"]}) for run in together["runs"]]
        lowest = min(result["objectives"].get("cost", math.inf) for result in alone)
        assert together["objectives"].get("cost", math.inf) == pytest.approx(lowest, rel=2e-4), seed
        assert all(run["status"] in ("optimal", "infeasible") or run["ruled_out"] for run in together["runs"]), seed
