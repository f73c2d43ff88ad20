"""The best plan so far is saved as the search goes, and a later attempt starts from it."""

import importlib.metadata
import json
import threading

import pytest

import loopplan
from benchmarks.factories import factory
from benchmarks.generated import large_order
from loopplan.core.outcome import Scenario
from loopplan.models import MODELS
from loopplan.planning import solve_resumably
from loopplan.solving import keeper
from loopplan.solving.keeper import Checkpoint
from tests.support.cases import case, provable_example

PAIRS = [(name, method) for name, model in MODELS.items() for method in model.methods]
# In place of the bundled examples that take seconds.
SMALL_CASES = {"closed_loop_mrp": "cost_against_co2", "reverse_logistics": "by_hand_soft"}


@pytest.fixture(autouse=True)
def _save_every_plan(monkeypatch):
    for pace in ("_FIRST_AFTER_SECONDS", "_LEAST_PAUSE_SECONDS", "_SEARCHING_PER_SAVING"):
        monkeypatch.setattr(keeper, pace, 0)


def attempt(request, saved=None, *, until=lambda checkpoints: False):
    """The result, the checkpoints as a database would give them back, and the steps."""
    checkpoints, steps, stop = [], [], threading.Event()

    def save(checkpoint):
        checkpoints.append(Checkpoint(*json.loads(json.dumps(checkpoint, allow_nan=False))))
        if until(checkpoints):
            stop.set()

    if until(checkpoints):
        stop.set()
    return solve_resumably(request, saved=saved, save=save, on_step=steps.append, stop=stop), checkpoints, steps


def example(model, method):
    options = {"alphas": [0, 0.5, 1]} if method == "alpha_sweep" else {}
    request = case(model, SMALL_CASES[model]) if model in SMALL_CASES else provable_example(model)
    return request | {"method": {"name": method} | options}


def cost(result):
    return result["objectives"]["cost"]


@pytest.mark.parametrize(("model", "method"), PAIRS)
def test_every_pair_saves_audited_plans_and_resumes_to_the_same_optimum(model, method):
    request = example(model, method)
    result, checkpoints, _ = attempt(request)
    assert checkpoints
    for saved, _, _ in checkpoints:
        assert (saved["status"], saved["audit"]["passed"], saved.keys()) == ("feasible", True, result.keys())
    assert [each.rank for each in checkpoints] == sorted((each.rank for each in checkpoints), reverse=True)

    again, _, steps = attempt(request, checkpoints[0])
    assert "Resuming from the saved plan" in steps
    assert (result["status"], again["status"]) == ("optimal", "optimal")
    assert next(iter(again["objectives"].values())) == pytest.approx(next(iter(result["objectives"].values())), 1e-3)


@pytest.mark.parametrize("request_", [large_order(components=20), factory(30, 12)], ids=["choices", "schedule"])
def test_a_resumed_search_starts_from_the_saved_plan_and_counts_its_time(request_):
    request_ = request_ | {"method": {"name": "crisp"}, "solver": {"time_limit": 120, "gap": 0}}
    _, (*_, saved), _ = attempt(request_, until=lambda checkpoints: len(checkpoints) == 2)
    saved.result["solver"]["seconds"] = 60
    # Ranked last, it is no floor, so the first plan of the new search shows.
    result, (first, *_), _ = attempt(request_, saved._replace(rank=[9]), until=bool)
    assert cost(first.result) <= cost(saved.result) * (1 + 1e-7)
    assert result["solver"]["seconds"] > 60


@pytest.mark.parametrize("model", ["lot_sizing", "closed_loop_mrp"])
def test_an_attempt_that_is_stopped_at_once_returns_the_saved_plan(model):
    request = example(model, "crisp")
    _, (*_, saved), _ = attempt(request)
    result, _, _ = attempt(request, saved, until=lambda checkpoints: True)
    assert cost(result) == pytest.approx(cost(saved.result))
    assert result["audit"]["passed"]


def test_another_releases_plan_is_a_floor_but_no_start():
    request = example("closed_loop_mrp", "crisp")
    _, (*_, saved), _ = attempt(request)
    saved.result["versions"]["loopplan"] = "0.0.1"
    result, _, steps = attempt(request, saved._replace(memo={"": "unreadable"}), until=lambda checkpoints: True)
    assert "Resuming from the saved plan" not in steps
    assert cost(result) <= cost(saved.result)


def test_no_plan_is_saved_unless_it_passes_the_audit(monkeypatch):
    def refuse(*_):
        raise loopplan.AuditFailed

    monkeypatch.setattr(Scenario, "audit", refuse)
    checkpoints = []
    with pytest.raises(loopplan.AuditFailed):
        solve_resumably(example("lot_sizing", "crisp"), save=checkpoints.append)
    assert checkpoints == []


def test_a_sweep_saves_no_plan_that_it_may_not_recommend():
    request = example("lot_sizing", "alpha_sweep")
    request["method"]["min_alpha"] = 0.9
    _, checkpoints, _ = attempt(request)
    assert {checkpoint.result["decisions"]["alpha"] for checkpoint in checkpoints} == {1}


def test_the_steps_of_the_search_are_told():
    _, _, steps = attempt(example("closed_loop_mrp", "alpha_sweep"))
    assert steps[:3] == ["Planning for alpha 1.0", "Constructing plans", "Solving the whole network"]


def test_a_result_names_the_versions_that_made_it():
    versions = loopplan.solve(example("lot_sizing", "crisp"))["versions"]
    assert versions == {package: importlib.metadata.version(package) for package in ("loopplan", "mip", "cbcbox")}
