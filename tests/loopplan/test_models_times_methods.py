"""What must hold for every model under every method that it offers."""

import copy
import json

import pytest

import loopplan
from loopplan.models import MODELS
from tests.support.cases import provable_example
from tests.support.small_requests import SMALL

PAIRS = [(name, method) for name, model in MODELS.items() for method in model.methods]
EXACT = {"solver": {"gap": 1e-7}}


def test_there_are_18_pairs():
    assert len(PAIRS) == 18


@pytest.mark.parametrize(("model", "method"), PAIRS)
def test_every_pair_gives_an_audited_plan(model, method):
    options = {"alphas": [0, 0.5, 1]} if method == "alpha_sweep" else {}
    result = loopplan.solve(provable_example(model, name=method, **options))
    assert (result["status"], result["method"], result["audit"]["passed"]) == ("optimal", method, True)
    assert result["orders"]
    assert result["solver"]["gap"] <= 1.01e-4
    assert result["satisfaction"] is None if method == "crisp" else 0 <= result["satisfaction"]["overall"] <= 1
    for objective, parts in result["breakdown"].items():
        assert sum(parts.values()) == pytest.approx(result["objectives"][objective])
    json.dumps(result, allow_nan=False)


def first_objective(result):
    value = next(iter(result["objectives"].values()), None)
    return result["status"], value if value is None else pytest.approx(value, rel=1e-6, abs=1e-5)


@pytest.mark.parametrize("model", MODELS)
def test_with_certain_data_every_method_gives_the_crisp_optimum(model):
    for seed in range(5):
        request = SMALL[model](seed, uncertain=False) | EXACT
        crisp = first_objective(loopplan.solve(request))
        for method in ("alpha_sweep", "possibilistic"):
            result = loopplan.solve(request | {"method": {"name": method}})
            assert (result["status"], next(iter(result["objectives"].values()), None)) == crisp, (seed, method)
            assert any("No number in the data is uncertain" in warning for warning in result["warnings"])


def with_few_uncertain_numbers(request):
    """At most the 20 that a run lists: later ones take a middle point."""
    records = [request["data"], *(row for rows in request["data"].values() if is_table(rows) for row in rows)]
    cells = [(record, name) for record in records for name, value in record.items() if is_uncertain(value)]
    for index, (record, name) in enumerate(cells):
        if index % (len(cells) // 20 + 1):
            record[name] = (record[name]["points"] if isinstance(record[name], dict) else record[name])[1]
    return request


def is_table(value):
    return isinstance(value, list) and all(isinstance(row, dict) for row in value)


def is_uncertain(value):
    return isinstance(value, list | dict) and not is_table(value)


@pytest.mark.parametrize("model", MODELS)
def test_an_alpha_run_is_crisp_on_its_resolved_data(model):
    compared = 0
    for seed in range(5):
        request = with_few_uncertain_numbers(SMALL[model](seed)) | EXACT
        for run in loopplan.solve(request | {"method": {"name": "alpha_sweep", "alphas": [0.1, 0.8]}})["runs"]:
            data = copy.deepcopy(request["data"])
            for entry in run["resolved"]:
                (data[entry["table"]][entry["row"]] if entry["table"] else data)[entry["field"]] = entry["value"]
            crisp = loopplan.solve(request | {"data": data})
            assert not any("uncertain" in warning for warning in crisp["warnings"])
            assert (run["status"], run["objective_at_alpha"]) == first_objective(crisp), seed
            compared += bool(run["resolved"] and run["objectives"])
    assert compared >= 4


@pytest.mark.parametrize("model", ["lot_sizing", "recovery_planning", "reverse_logistics"])
def test_cbc_and_highs_agree(model):
    for seed in range(6):
        request = SMALL[model](seed)
        highs = loopplan.solve(request | {"solver": {"gap": 1e-7, "backend": "highs"}})
        assert highs["solver"]["backend"] == "highs"
        assert (highs["status"], highs["objectives"].get("cost")) == first_objective(loopplan.solve(request | EXACT)), (
            seed
        )
