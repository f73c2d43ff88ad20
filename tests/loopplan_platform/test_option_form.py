import pytest

import loopplan
from loopplan.models import MODELS
from loopplan_platform.web.option_form import adjusted, data_groups, method_groups, numbers_in, solver_groups
from tests.support.cases import case, faults, names
from tests.support.dashboard import PAIRS, small


def untouched(request):
    """The form as a browser sends it when nothing was changed."""
    model, method = MODELS[request["model"]], request.get("method", {}).get("name", "crisp")
    groups = [*method_groups(model, method), *data_groups(model), *solver_groups()]
    ticked = {group.name: "on" for group in groups if group.is_optional and group.counts_in(request)}
    return {"method": method} | ticked | {each.name: each.text(request) for group in groups for each in group.inputs}


def changed(request, changes):
    form = {name: text for name, text in (untouched(request) | changes).items() if text is not None}
    return adjusted(request, MODELS[request["model"]], form)


@pytest.mark.parametrize("model", MODELS)
def test_an_untouched_form_gives_the_request_back(model):
    for request in [loopplan.example(model), *(case(model, name) for name in names(model))]:
        if request.get("method") == {"name": "fuzzy_goals"}:
            request["method"]["goals"] = {objective.name: {} for objective in MODELS[model].objectives}
        assert changed(request, {}) == request


@pytest.mark.parametrize(("model", "method"), PAIRS)
def test_every_goal_that_a_form_offers_is_one_that_its_method_takes(model, method):
    request = small(model, method)
    ends = {
        name: "1" if name.endswith("best") else "2" for name in untouched(request) if name.endswith((".best", ".worst"))
    }
    assert bool(ends) == (method != "crisp")
    try:
        loopplan.validate(changed(request, ends))
    except loopplan.InvalidRequest as invalid:
        refused = {fault.detail for fault in invalid.faults}
    else:
        refused = set()
    assert refused <= {"Must be above worst."}


@pytest.mark.parametrize(
    ("method", "name", "text", "option"),
    [
        ("alpha_sweep", "alphas", "0,0.25; 1", {"alphas": [0, 0.25, 1]}),
        ("possibilistic", "max_likely_loss", "None", {"max_likely_loss": None}),
        ("soft_constraints", "tolerances.demand", "7 %", {"tolerances": {"demand": {"share": 0.07}}}),
        ("soft_constraints", "goals.cost.worst", " 42,000.5 ", {"goals": {"cost": {"worst": 42000.5}}}),
    ],
)
def test_text_is_read_as_its_option_needs_and_written_back(method, name, text, option):
    request = changed(small("reverse_logistics", method), {f"{method}.{name}": text})
    assert request["method"] == {"name": method} | option
    assert changed(request, {}) == request


def test_an_uncertain_number_has_its_points_between_slashes():
    assert changed(small("lot_sizing", "crisp"), {"data.demand": "900 / 1,200/1500"})["data"]["demand"] == [
        900,
        1200,
        1500,
    ]


@pytest.mark.parametrize(("text", "numbers"), [("100,200,300", [100, 200, 300]), ("3,616,667, 1", [3616667, 1])])
def test_commas_group_thousands_only_where_spaces_separate_the_numbers(text, numbers):
    assert numbers_in(text) == numbers


@pytest.mark.parametrize("text", ["1,5", "0,500", "ten", "nan", "1e999", "{", '{"a": 1}', "1 / 2"])
def test_what_cannot_be_read_is_a_fault_at_its_place(text):
    found = faults(changed(small("lot_sizing", "crisp"), {"data.demand": text}))
    assert {pointer.removeprefix("/data/").split("/")[0] for pointer in found} == {"demand"}


def test_only_ticked_goals_count():
    request = small("lot_sizing", "fuzzy_goals")
    without_co2 = changed(request, {"fuzzy_goals.goals.co2": None, "fuzzy_goals.goals.cost.weight": "2"})
    assert without_co2["method"]["goals"] == {"cost": {"weight": 2}, "lead_time": {}}
    none = dict.fromkeys(f"fuzzy_goals.goals.{name}" for name in ("cost", "co2", "lead_time"))
    assert list(faults(changed(request, none))) == ["/method/goals"]


def test_another_method_or_objective_leaves_the_old_options_behind():
    assert changed(loopplan.example("lot_sizing"), {"method": "crisp"})["method"] == {"name": "crisp"}
    sweep = small("lot_sizing", "crisp") | {
        "method": {"name": "alpha_sweep", "goals": {"cost": {"best": 1, "worst": 2}}}
    }
    assert changed(sweep, {"alpha_sweep.objective": "co2"})["method"] == {"name": "alpha_sweep", "objective": "co2"}
