"""`possibilistic`, worked by hand.

In `hedge`, r of 100 rotors are remanufactured at 11 and the others bought at [9, 10, 20], so that
likely = 1000 + r, downside = 10 (100 - r) and upside = 100 - r.
In `gamble`, p are bought at [2, 11, 12] and the others remanufactured at 10:
likely = 1000 + p, downside = p and upside = 9 p.
In `venture`, c units are sold at [4, 10, 22] that cost 8: a profit with likely = 2 c, downside = 6 c and upside = 12 c.
"""

import dataclasses
import threading
import time

import pytest

import loopplan
from loopplan.methods import METHODS
from loopplan.milp.problem import MilpProblem
from loopplan.request import read_request
from loopplan.solving.budget import Budget, Job
from loopplan.solving.ledger import Ledger
from loopplan.solving.plan import Plan
from loopplan.solving.status import Status
from tests.support.cases import case, faults
from tests.support.pumps import motors, rotors, stocking_up
from tests.support.small_recovery import small_hybrid, small_recovery

GOALS = ("likely", "downside", "upside")


def method(**options):
    return {"name": "possibilistic"} | options


def make_or_buy(new, used, pump=None, **options):
    pump = {"opening_stock": 100} | (pump or {})
    rotor, grade = {"purchase_cost": new}, {"remanufacturing_cost": used}
    return loopplan.solve(rotors([100], pump=pump, rotor=rotor, grade=grade, method=method(**options)))


def hedge(**options):
    return make_or_buy([9, 10, 20], 11, **options)


def gamble(**options):
    return make_or_buy([2, 11, 12], 10, **options)


def venture(data=None, **options):
    return loopplan.solve(stocking_up(price=[4, 10, 22], method=method(**options), **data or {}))


def ends(best, worst):
    return {"best": best, "worst": worst}


def each_goal(result, *names):
    found = [[result["satisfaction"]["goals"][goal][name] for name in names] for goal in GOALS]
    return [pytest.approx(values[0] if len(names) == 1 else tuple(values), abs=1e-3) for values in found]


def likely(result):
    return pytest.approx(result["satisfaction"]["range"]["likely"], abs=1e-3)


def test_a_cost_is_balanced_between_the_payoff_plans():
    result = hedge()
    assert each_goal(result, "value", "best", "worst") == [(1025, 1000, 1050), (750, 500, 1000), (75, 100, 50)]
    assert each_goal(result, "degree") == [0.5] * 3
    assert result["satisfaction"]["range"] == {"low": 950, "likely": 1025, "high": 1775}
    assert (result["status"], result["warnings"]) == ("optimal", [])


def test_the_runs_are_the_payoff_plans_rated_with_the_final_bounds():
    runs = hedge()["runs"]
    assert [run["parameters"] for run in runs] == [{"payoff": goal} for goal in GOALS]
    assert [run["objectives"]["cost"] for run in runs] == [1000, 1050, 1000]
    assert [each_goal(run, "degree") for run in runs] == [[1, 0, 1], [0, 1, 0], [1, 0, 1]]


def test_a_profit_is_balanced_the_other_way_round():
    result = venture()
    assert each_goal(result, "value", "best", "worst") == [(10, 20, 0), (30, 0, 60), (60, 120, 0)]
    assert result["satisfaction"]["range"] == {"low": -20, "likely": 10, "high": 70}
    assert [run["parameters"] for run in result["runs"]] == [{"policy": "remanufacture_first"}]


@pytest.mark.parametrize(("new", "used"), [([9, 10, 20], [8, 10, 12]), ([9, 10, 12], [8, 10, 12])])
def test_the_reference_plan_breaks_ties_by_downside_and_then_by_upside(new, used):
    assert each_goal(make_or_buy(new, used)["runs"][0], "value") == [1000, 200, 200]


@pytest.mark.parametrize(("loss", "remanufactured"), [(0, 0), (0.02, 10), (0.5, 50), (None, 50)])
def test_the_guard_at_likely_prices(loss, remanufactured):
    assert likely(hedge(max_likely_loss=loss)) == 1000 + remanufactured


@pytest.mark.parametrize(
    ("guards", "bought"),
    [
        ({}, 0),
        ({"max_adverse_loss": 0.04}, 10),
        ({"max_adverse_loss": None}, 25),
        ({"max_adverse_loss": None, "max_likely_loss": None}, 50),
    ],
)
def test_the_guard_at_adverse_prices(guards, bought):
    assert likely(gamble(**guards)) == 1000 + bought


def test_guards_are_off_in_a_model_that_has_a_shortlist_unless_given():
    assert likely(venture()) == 2 * 5
    assert likely(venture(max_likely_loss=0.4)) == 2 * 8


def test_the_guard_under_a_profit_at_adverse_prices():
    # Each unit earns 1 at adverse prices, so giving up 4 of them leaves 6 to 10 units.
    request = stocking_up(price=[9, 10, 22], shortlist="all", method=method(max_adverse_loss=0.2))
    assert likely(loopplan.solve(request)) == 2 * 8


def test_when_nothing_is_worth_hedging_every_goal_is_flat():
    assert gamble()["satisfaction"]["overall"] == 1


def test_a_flat_goal_has_degree_1_beside_the_others():
    assert each_goal(make_or_buy([10, 10, 20], 11), "value", "degree") == [(1025, 0.5), (750, 0.5), (0, 1)]


def test_a_span_within_a_ten_thousandth_of_the_likely_value_is_flat():
    assert each_goal(make_or_buy([9.9995, 10, 20], 11), "degree") == [0.5, 0.5, 1]


def test_extremes_span_all_plans_without_guards_and_the_sum_of_degrees_removes_waste():
    # Disposing of the unused pumps would cost up to 300 without lowering the least degree.
    result = hedge(bounds="extremes", pump={"disposal_cost": 3})
    assert each_goal(result, "value", "best", "worst") == [(1050, 1000, 1300), (500, 0, 1000), (50, 100, 0)]
    assert result["runs"] == []


def test_a_guard_that_is_given_binds_the_extremes_too():
    assert likely(hedge(bounds="extremes", max_likely_loss=0.02)) == 1010


def test_among_plans_with_the_same_least_degree_the_sum_decides():
    # At most 5 units lose no more than 20. Both 2 and 3 have a least degree of 0.4.
    assert each_goal(venture({"min_profit": -20}), "degree") == [0.6, 0.4, 0.6]


def test_a_given_goal_replaces_its_bounds_and_lifts_the_guards():
    result = hedge(goals={"likely": ends(1000, 1025)})
    assert each_goal(result, "value", "best", "worst") == [(1020, 1000, 1025), (800, 0, 1000), (80, 100, 0)]
    assert len(result["runs"]) == 3


def test_a_guard_that_is_given_applies_beside_given_goals():
    assert likely(hedge(goals={"downside": ends(0, 1000)}, max_likely_loss=0.01)) == 1000 + 100 / 11


def test_goals_that_are_all_met_leave_the_best_likely_value():
    result = hedge(goals={"likely": ends(1100, 1200), "downside": ends(600, 1000), "upside": ends(10, 0)})
    assert (likely(result), result["satisfaction"]["overall"], result["runs"]) == (1040, 1, [])


def test_goals_out_of_reach_give_the_nearest_plan_and_a_warning():
    result = hedge(goals={"likely": ends(900, 950), "downside": ends(0, 100)})
    # The degrees -1 - r / 50 and r / 10 - 9 meet at r = 200 / 3.
    assert (result["status"], likely(result), result["satisfaction"]["overall"]) == ("optimal", 1000 + 200 / 3, 0)
    assert "beyond the worst value of likely and downside" in result["warnings"][0]


@pytest.mark.parametrize(
    ("demand", "options", "planned"),
    [
        ([40, 100, 130], {}, 95),
        ([40, 100, 130], {"weights": {"low": 0.5, "likely": 0.25, "high": 0.25}}, 77.5),
        ([40, 100, 130], {"beta": 0.5}, 97.5),
        ([40, 100, 130], {"beta": 1}, 100),
        ([40, 90, 110, 160], {"beta": 0.5, "weights": {"low": 0, "likely": 0.5, "high": 0.5}}, (100 + 135) / 2),
        ({"points": [40, 100, 130], "theta_left": 0.9, "theta_right": 0.1}, {}, 95),
    ],
)
def test_a_quantity_is_the_weighted_average_of_its_cut_in_the_objective_too(demand, options, planned):
    result = loopplan.solve(rotors([demand], method=method(**options)))
    assert result["indicators"]["total_demand"] == planned
    assert result["satisfaction"]["range"] == dict.fromkeys(("low", "likely", "high"), 30 * planned)


def test_weights_that_add_up_to_a_little_over_1_keep_a_share_within_its_range():
    weights = {"low": 0, "likely": 0.666667, "high": 0.333334}
    returns = [{"product": "pump", "period": 1, "quantity": 1000}]
    request = rotors(pump={"reusable_share": [0.5, 1, 1]}, returns=returns, method=method(weights=weights))
    assert loopplan.solve(request)["plan"]["products"][0]["rejected"] == 0


def test_prices_are_neither_narrowed_nor_weighted():
    assert hedge(beta=1, weights={"low": 0, "likely": 0, "high": 1})["satisfaction"] == hedge()["satisfaction"]


@pytest.mark.parametrize(
    ("times", "hours", "beta", "units"),
    [
        ([1, 2, 4], [20, 100, 400], 0, 20),
        ([1, 3, 3], [90, 90, 300], 0, 30),
        ([1, 2, 4], [90, 100, 160], 0, 40),
        ([1, 2, 4], [90, 100, 140], 0.5, 40),
        ([1, 2, 4], 100, 0, 25),
        (2, [60, 100, 140], 0, 30),
    ],
)
def test_a_row_uncertain_on_both_sides_holds_low_with_low_likely_with_likely_high_with_high(times, hours, beta, units):
    pump = {"opening_stock": 100, "disassembly_time": times}
    request = rotors([100], pump=pump, disassembly_hours=hours, method=method(beta=beta))
    assert loopplan.solve(request)["plan"]["deliveries"][0]["remanufactured"] == units


def test_the_range_ascends_even_if_adverse_prices_raise_the_objective():
    costs = {"component_cost": [1, 2, 5], "price": [10, 10, 40], "credit_closing_stock": True}
    result = loopplan.solve(motors([1], opening_components=11, method=method(), **costs))
    assert result["satisfaction"]["range"] == {"low": 30, "likely": 30, "high": 60}


def test_certain_data_gives_the_crisp_optimum_and_a_warning():
    result = make_or_buy(10, 11)
    assert (likely(result), result["satisfaction"]["overall"]) == (1000, 1)
    assert "nothing to weigh" in result["warnings"][0]


def test_another_objective_is_balanced_and_then_the_first_is_minimised():
    offers = [
        {"supplier": "dear", "component": "gear", "unit_cost": 9, "co2": [1, 2, 4]},
        {"supplier": "cheap", "component": "gear", "unit_cost": [0, 5, 90], "co2": [1, 2, 4]},
        {"supplier": "dirty", "component": "gear", "unit_cost": 1, "co2": [1, 8, 12]},
    ]
    data = {
        "demand": 10,
        "components": [{"component": "gear"}],
        "suppliers": [{"supplier": offer["supplier"]} for offer in offers],
        "offers": offers,
        "lines": [{"line": "main"}],
    }
    result = loopplan.solve({"model": "lot_sizing", "data": data, "method": method(objective="co2")})
    assert result["satisfaction"]["range"] == {"low": 10, "likely": 20, "high": 40}
    assert result["objectives"]["cost"] == 50


def test_the_worst_extreme_counts_every_certain_setup_that_a_plan_could_pay():
    data = {
        "demand": 10,
        "components": [{"component": "gear", "ready_stock": 10}],
        "lines": [{"line": "east", "setup_cost": 100}, {"line": "west", "setup_cost": 70}],
    }
    result = loopplan.solve({"model": "lot_sizing", "data": data, "method": method(bounds="extremes")})
    assert each_goal(result, "value", "best", "worst")[0] == (70, 70, 170)


def test_without_a_plan_the_status_is_the_reference_plans():
    result = loopplan.solve(rotors([[5, 10, 15]], purchase_limit=4, method=method()))
    assert (result["status"], result["satisfaction"], result["runs"]) == ("infeasible", None, [])
    assert result["diagnosis"]["conflicts"][0]["short_by"] == 6


@pytest.mark.parametrize(
    ("options", "unbounded"),
    [({}, None), ({"bounds": "extremes"}, "likely"), ({"max_likely_loss": None, "max_adverse_loss": None}, "upside")],
)
def test_a_goal_without_a_finite_bound_is_named(options, unbounded):
    def buy_any_number(milp, data, policy, outlook):
        ledger = Ledger()
        ledger.book("cost", "purchase", data.components[0].purchase_cost, milp.quantity(least=1))
        return MilpProblem(milp, ledger, lambda value: Plan({}, {}, []))

    def audit(audit, data, outlook):
        audit.ledger.book("cost", "purchase", data.components[0].purchase_cost, 1)

    request = read_request(rotors(rotor={"purchase_cost": [1, 2, 3]}, method=method(**options)))
    model = dataclasses.replace(request.model, formulate=buy_any_number, audit=audit, tables=())
    deadline = time.monotonic() + 600
    outcome = METHODS["possibilistic"].run(model, request.data, request.options, Budget(Job(deadline), deadline))
    assert outcome.status is (Status.UNBOUNDED if unbounded else Status.OPTIMAL)
    assert not unbounded or f"The goal {unbounded} has no finite bound" in outcome.diagnosis.opening


@pytest.mark.parametrize("solves", [1, 4])
def test_a_stop_between_solves_keeps_a_plan_within_the_guards(solves):
    stop = threading.Event()
    result = loopplan.solve(
        case("recovery_planning", "workshop"),
        stop=stop,
        on_progress=lambda progress: progress.solves_done >= solves and stop.set(),
    )
    assert result["status"] == "feasible"
    assert result["objectives"]["cost"] <= 1.05 * 37_620
    assert any("not proved" in warning for warning in result["warnings"])


@pytest.mark.parametrize("seed", range(12))
def test_with_the_default_guards_the_plan_is_never_dearer_in_bad_times(seed):
    request = small_recovery(seed)
    for component in request["data"]["components"]:
        component.setdefault("purchase_cost", 40)
    request["data"] |= {"purchase_limit": None, "period_limits": None}
    result = loopplan.solve(request | {"method": method()})
    chosen, reference = result["satisfaction"]["range"], result["runs"][0]["satisfaction"]["range"]
    assert chosen["high"] <= reference["high"] + 1e-3
    assert chosen["likely"] <= reference["likely"] + 0.05 * abs(reference["likely"]) + 1e-3
    assert result["satisfaction"]["overall"] >= max(run["satisfaction"]["overall"] for run in result["runs"]) - 1e-3


@pytest.mark.parametrize("seed", range(12))
def test_the_policy_with_the_best_likely_value_is_recommended_whatever_its_degree(seed):
    request = small_hybrid(seed)
    request["data"] |= {"service_level": 0, "min_profit": None}
    result = loopplan.solve(request | {"method": method()})
    assert result["objectives"]["profit"] == max(run["objectives"]["profit"] for run in result["runs"])


@pytest.mark.parametrize(
    ("options", "pointer", "detail"),
    [
        ({"weights": {"low": 0.5, "likely": 0.5}}, "weights/high", "required"),
        ({"weights": {"low": 0.2, "likely": 0.7, "high": 0.2}}, "weights", "add up to 1, not 1.1"),
        ({"weights": {"low": -0.1, "likely": 1, "high": 0.1}}, "weights/low", "at least 0"),
        ({"beta": 1.1}, "beta", "at most 1"),
        ({"bounds": "extreme"}, "bounds", "Did you mean 'extremes'"),
        ({"max_likely_loss": -0.1}, "max_likely_loss", "at least 0"),
        ({"max_adverse_loss": "none"}, "max_adverse_loss", "Expected a number"),
        ({"objective": "profit"}, "objective", "Use 'cost'"),
        ({"goals": {"cost": ends(1, 2)}}, "goals/cost", "Unknown goal"),
        ({"goals": {"likely": {"best": 1}}}, "goals/likely/worst", "Give both"),
        ({"goals": {"likely": ends(2, 2)}}, "goals/likely/best", "below worst"),
        ({"goals": {"downside": ends(2, 1)}}, "goals/downside/best", "below worst"),
        ({"goals": {"upside": ends(1, 2)}}, "goals/upside/best", "above worst"),
        ({"alphas": [1]}, "alphas", "Unknown field"),
    ],
)
def test_a_bad_option_is_refused(options, pointer, detail):
    assert detail in faults(rotors(method=method(**options)))[f"/method/{pointer}"]


def test_the_best_likely_profit_is_above_the_worst():
    assert "above worst" in faults(motors(method=method(goals={"likely": ends(1, 2)})))["/method/goals/likely/best"]
