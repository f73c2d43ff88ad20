import copy
import re

import pytest

import loopplan
from loopplan import InvalidRequest, Limits
from loopplan.models import MODELS
from loopplan.request import read_request
from loopplan.schema.fields import Number
from loopplan.studies.expansion import read_study
from loopplan.studies.paths import variable_fields
from loopplan.studies.variation import scaled
from tests.support.studies import su_study

SU = su_study()["request"]
TYPE_2 = {"points": [10, 20, 40], "theta_left": 0.7, "theta_right": 0.3}
DATED = {
    "model": "closed_loop_mrp",
    "calendar": {"start": "2027-01-04", "period": "week"},
    "data": {
        "periods": 3,
        "products": [{"product": "pump"}, {"product": "valve"}],
        "demand": [
            {"product": "pump", "period": 1, "quantity": 10},
            {"product": "pump", "date": "2027-01-13", "quantity": [10, 20, 40]},
            {"product": "valve", "period": 2, "quantity": TYPE_2},
        ],
    },
}


def requests(request, *vary, **options):
    expansion = read_study({"request": request, "vary": list(vary)}, **options)
    return [combination.request for combination, _ in expansion.checked(read_request)]


def faults(request, *vary, **options):
    with pytest.raises(InvalidRequest) as refusal:
        requests(request, *vary, **options)
    return [(fault.pointer, fault.detail) for fault in refusal.value.faults]


def figures(checked):
    """Rows compare by identity, and a default of 1 is the 1.0 that is read when it is given."""
    return re.sub(r"\.0\b", "", repr((checked.data, checked.options, checked.solver)))


def quantities(request):
    return [row["quantity"] for row in request["data"]["demand"]]


def test_the_last_entry_varies_fastest_and_the_study_s_own_request_is_untouched():
    study = su_study({"field": "data.demand", "scale": [0.94, 1]}, {"field": "data.due_days", "values": [7, None]})
    before = copy.deepcopy(study)
    combinations = list(read_study(study).combinations())
    data = [(each.request["data"]["demand"], each.request["data"]["due_days"]) for each in combinations]
    assert data == [(6110, 7), (6110, None), (6500, 7), (6500, None)]
    assert combinations[0].parameters == {"data.demand": 0.94, "data.due_days": 7}
    assert combinations[0].request["name"] == "Su 2017: three fuzzy goals: data.demand × 0.94, data.due_days = 7"
    assert study == before


def test_scale_leaves_no_float_noise_and_rounds_whole_numbers_half_up():
    assert repr([scaled(6500, 1.1), scaled(0.1, 3), scaled(1.15, 100)]) == "[7150, 0.3, 115]"
    varied = requests(DATED, {"field": "data.periods", "scale": [1.1, 1.5]})
    assert [each["data"]["periods"] for each in varied] == [3, 5]


def test_a_bare_quantity_table_scales_every_point_but_no_theta():
    [varied] = requests(DATED, {"field": "data.demand", "scale": [1.1]})
    assert quantities(varied) == [11, [11, 22, 44], TYPE_2 | {"points": [11, 22, 44]}]


@pytest.mark.parametrize(
    ("where", "changed"),
    [
        ({"product": "pump"}, [0, 1]),
        ({"period": 2}, [1, 2]),
        ({"period": [1, 2], "product": "valve"}, [2]),
        ({"date": "2027-01-13"}, [1]),
    ],
)
def test_where_picks_rows_and_a_dated_row_by_its_period_too(where, changed):
    [varied] = requests(DATED, {"field": "data.demand.quantity", "where": where, "values": [5]})
    assert [index for index, quantity in enumerate(quantities(varied)) if quantity == 5] == changed


def test_a_figure_left_out_is_scaled_from_its_default_and_no_limit_stays_none():
    request = copy.deepcopy(SU)
    del request["data"]["lines"][0]["yield"], request["data"]["lines"][0]["capacity"]
    vary = [{"field": field, "scale": [0.9]} for field in ("data.lines.yield", "data.lines.capacity", "solver.gap")]
    [varied] = requests(request, *vary)
    assert [(line["yield"], line.get("capacity")) for line in varied["data"]["lines"]] == [(0.9, None), (0.765, 5850)]
    assert varied["solver"]["gap"] == 0.00009


def test_varying_one_member_of_an_option_left_out_keeps_the_others():
    [varied] = requests(SU | {"method": {"name": "fuzzy_goals"}}, {"field": "method.goals.co2.weight", "scale": [2]})
    assert varied["method"]["goals"] == {"cost": {}, "co2": {"weight": 2}, "lead_time": {}}


def test_whole_methods_can_be_compared():
    methods = [{"name": "crisp", "objective": "co2"}, {"name": "fuzzy_goals"}]
    assert [each["method"] for each in requests(SU, {"field": "method", "values": methods})] == methods


@pytest.mark.parametrize("model", MODELS)
def test_scaling_any_number_of_any_model_by_one_changes_nothing(model):
    request, tried = loopplan.example(model), 0
    original = read_request(request)
    for path in (path for path, field in variable_fields(request).items() if isinstance(field, Number)):
        try:
            expansion = read_study({"request": request, "vary": [{"field": path, "scale": [1]}]}, check=bool)
        except InvalidRequest:
            continue
        [(_, varied)] = expansion.checked(read_request)
        assert figures(varied) == figures(original), path
        tried += 1
    assert tried > 10


@pytest.mark.parametrize(
    ("vary", "pointer", "words"),
    [
        ({"field": "data.demnd", "scale": [2]}, "/field", "Did you mean 'data.demand'?"),
        ({"field": "due_days", "scale": [2]}, "/field", "Did you mean 'data.due_days'?"),
        ({"field": "data.offers.unit_cots", "scale": [2]}, "/field", "Did you mean 'data.offers.unit_cost'?"),
        ({"field": "model", "values": ["lot_sizing"]}, "/field", "Unknown field 'model'."),
        ({"field": "data.offers", "scale": [2]}, "/field", "is a table. Add one of its columns"),
        ({"field": "data.demand"}, "", "either scale or values"),
        ({"field": "data.demand", "scale": [1], "values": [1]}, "", "either scale or values"),
        ({"field": "data.demand", "scale": [-1]}, "/scale/0", "at least 0"),
        ({"field": "data.due_days", "values": [7, "soon"]}, "/values/1", "Expected a number"),
        ({"field": "data.due_days", "values": [float("nan")]}, "/values/0", "finite"),
        ({"field": "data.whole_units", "scale": [2]}, "/scale", "is not a number"),
        ({"field": "data.offers.order_cost", "scale": [2]}, "/scale", "is 0 or left out"),
        ({"field": "data.demand", "where": {"line": "L1"}, "scale": [2]}, "/where", "Only a table"),
        ({"field": "data.lines.co2", "where": {"lin": "L1"}, "scale": [2]}, "/where/lin", "Did you mean 'line'?"),
        ({"field": "data.lines.co2", "where": {"line": ["L1", "l2"]}, "scale": [2]}, "/where/line", "mean 'L2'?"),
        ({"field": "data.lines.co2", "where": {"line": []}, "scale": [2]}, "/where/line", "one or more values"),
        ({"field": "data.lines.co2", "where": {"line": None}, "scale": [2]}, "/where/line", "one or more values"),
        ({"field": "data.lines.co2", "where": {"line": "L1", "co2": 80}, "scale": [2]}, "/where", "No row has all"),
    ],
)
def test_a_wrong_entry_is_refused_at_its_place(vary, pointer, words):
    [(found, detail)] = faults(SU, vary)
    assert found == f"/vary/0{pointer}"
    assert words in detail


def test_two_entries_may_not_vary_the_same_figures():
    twice = [{"field": "data.demand", "scale": [2]}, {"field": "data.demand.quantity", "values": [2]}]
    assert faults(DATED, *twice) == [("/vary/1/field", "An earlier entry already varies data.demand.")]
    nested = [{"field": "method", "values": ["crisp"]}, {"field": "method.gamma", "scale": [2]}]
    assert faults(SU, *nested) == [("/vary/1/field", "An earlier entry already varies method.")]


def test_faults_of_the_study_and_of_its_request_are_reported_together():
    assert [pointer for pointer, _ in faults(SU | {"model": "lots"})] == ["/vary", "/request/model"]


def test_a_fault_in_a_combination_names_it_once():
    vary = {"field": "data.lines.yield", "scale": [1, 1.2]}, {"field": "data.due_days", "values": [7, 9]}
    detail = "With data.lines.yield × 1.2, data.due_days = 7 (and in 1 more run): Must be at most 1, not 1.02."
    assert faults(SU, *vary) == [("/request/data/lines/1/yield", detail)]


@pytest.mark.parametrize(("limit", "most"), [("study_runs", 3), ("study_rows", 15)])
def test_a_study_past_a_limit_names_it(limit, most):
    vary = {"field": "data.demand", "scale": [1, 2, 3]}
    assert len(requests(DATED, vary, limits=Limits(**{limit: most}))) == 3
    [(pointer, detail)] = faults(DATED, vary, limits=Limits(**{limit: most - 1}))
    assert pointer == "/vary"
    assert f"the {limit} limit of {most - 1}" in detail
