import copy
import random
import subprocess
import sys

import jsonschema
import pytest

import loopplan
from loopplan.catalogue import request_schema
from loopplan.models import MODELS
from tests.support.cases import case, faults, names


@pytest.fixture
def order():
    return case("lot_sizing", "tiny_by_hand")


@pytest.mark.parametrize(
    ("value", "complaint"),
    [
        (float("nan"), "finite number, not NaN"),
        (float("inf"), "finite number, not Infinity"),
        (1e30, "Too large to solve soundly"),
        (10**400, "Too large to solve soundly"),
        ("12", "not the text '12'"),
        (True, "not true"),
        (-1, "at least 0"),
        ([3, 2, 4], "out of order"),
        ([1, 2], "3 or 4 points"),
        ([1, [2], 3], "not a list"),
        (None, "required"),
    ],
)
def test_a_bad_number_is_named_with_its_cause(order, value, complaint):
    order["data"]["demand"] = value
    assert complaint in faults(order)["/data/demand"]


def test_a_type_2_number_needs_a_triangle_and_both_thetas(order):
    order["data"]["demand"] = {"points": [1, 2, 3, 4], "theta_left": 2, "theta_rigth": 0}
    found = faults(order)
    assert set(found) == {f"/data/demand/{name}" for name in ("points", "theta_left", "theta_right", "theta_rigth")}


def test_every_fault_is_reported_at_once(order):
    order |= {"solvr": {}, "solver": {"gap": 2}, "method": {"objective": "costs"}}
    order["data"]["offers"][0] |= {"supplier": "mil", "unit_cots": 1, "defect_rate": 1}
    order["data"]["lines"].append({"line": "bench", "yield": [0.8, 0.9, 1]})
    assert faults(order) == {
        "/solvr": "Unknown field 'solvr'. Did you mean 'solver'?",
        "/solver/gap": "Must be at most 1, not 2.",
        "/method/objective": "Unknown objective 'costs'. Did you mean 'cost'?",
        "/data/offers/0/supplier": "Unknown supplier 'mil'. Did you mean 'mill'?",
        "/data/offers/0/unit_cots": "Unknown field 'unit_cots'. Did you mean 'unit_cost'?",
        "/data/offers/0/defect_rate": "Must be below 1, not 1.",
        "/data/lines/1/line": "An earlier row already has line 'bench'.",
        "/data/lines/1/yield": "Expected one number: this field cannot be uncertain.",
    }


def test_null_means_missing(order):
    plain = loopplan.solve(order)["objectives"]
    order["data"] |= {"due_days": None, "whole_units": None}
    assert loopplan.solve(order | {"method": None, "solver": {"gap": None}})["objectives"] == plain


def test_a_method_that_the_model_lacks_is_refused_with_those_it_has(order):
    assert faults(order | {"method": {"name": "soft_constraints"}})["/method/name"] == (
        "This model does not offer soft_constraints. Use crisp, alpha_sweep, possibilistic or fuzzy_goals."
    )


@pytest.mark.parametrize(
    ("limits", "name"),
    [
        ({"rows": 3}, "rows"),
        ({"model_size": 5}, "model_size"),
        ({"nesting": 2}, "nesting"),
        ({"time_limit": 5}, "time_limit"),
    ],
)
def test_a_limit_is_refused_by_name(order, limits, name):
    with pytest.raises(loopplan.InvalidRequest, match=f"{name} limit"):
        loopplan.validate(order, limits=loopplan.Limits(**limits))


def test_validating_never_loads_the_solver():
    script = "import sys, loopplan; loopplan.validate(loopplan.example('lot_sizing')); sys.exit('mip' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize("model", MODELS)
def test_the_json_schema_accepts_every_case_and_refuses_a_stranger(model):
    validator = jsonschema.Draft202012Validator(request_schema(model))
    for request in (loopplan.example(model), *(case(model, name) for name in names(model))):
        validator.validate(request)
    assert not validator.is_valid(request | {"data": request["data"] | {"stranger": 1}})


def places(node):
    for step, child in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        yield node, step
        yield from places(child)


ODD_VALUES = [None, True, -1, 0, 0.5, 1e-12, 1e300, 10**400, float("nan"), "", "x\0", [], {}, [[]], [1, 2, 3], {"a": 1}]


@pytest.mark.parametrize("model", MODELS)
def test_no_damage_to_a_request_gives_anything_but_a_clear_refusal(model):
    draw, refused = random.Random(1), 0
    for _ in range(400):
        request = loopplan.example(model) | {"solver": {"gap": 0.01}, "metadata": {"a": 1}}
        node, step = draw.choice(list(places(request)) if draw.random() < 0.7 else list(places(request))[:25])
        node[step] = copy.deepcopy(draw.choice(ODD_VALUES))
        try:
            loopplan.validate(request)
        except loopplan.InvalidRequest as refusal:
            refused += all(fault.detail.endswith((".", "?")) for fault in refusal.faults)
    assert refused > 250
