"""The solver layer's promises: an honest status and gap, progress, stop, and silence."""

import itertools
import math
import random
import subprocess
import sys
import threading
import time

import pytest

import loopplan
from loopplan.milp.engine import Attempt, run
from loopplan.milp.linear import total
from loopplan.milp.matrix import Matrix
from loopplan.milp.problem import minimise
from loopplan.milp.program import Label, Milp
from loopplan.milp.search import Search
from loopplan.milp.slopes import merged_lots
from loopplan.milp.subproblems import Subproblems
from loopplan.solving.budget import Budget, Job
from loopplan.solving.status import Status
from tests.support.cases import case
from tests.support.hard import hard_request


def budget(seconds=120, **options):
    job = Job(time.monotonic() + seconds, **options)
    return Budget(job, job.deadline)


def test_a_stop_keeps_the_best_plan_and_says_that_it_is_unproved():
    stop, seen = threading.Event(), []

    def stop_at_the_first_plan(progress):
        seen.append(progress)
        if progress.best_objective:
            stop.set()

    result = loopplan.solve(hard_request(3600), on_progress=stop_at_the_first_plan, stop=stop)
    assert (result["status"], result["audit"]["passed"]) == ("feasible", True)
    assert 0 < result["solver"]["gap"] < 0.2
    assert (seen[-1].solves_done, seen[-1].solves_expected) == (1, 1)
    assert seen[-1].best_objective == result["objectives"]["cost"]


@pytest.mark.parametrize("model", loopplan.models.MODELS)
def test_a_stop_at_any_moment_gives_a_result(model):
    for events in (0, 1, 2, 3, 5, 8, 13):
        stop, seen = threading.Event(), []

        def count(progress, stop=stop, seen=seen, events=events):
            seen.append(progress)
            if len(seen) > events:
                stop.set()

        result = loopplan.solve(loopplan.example(model), on_progress=count, stop=stop)
        assert result["status"] in ("no_solution", "feasible", "optimal")
        assert bool(result["plan"]) == bool(result["audit"]) == (result["status"] != "no_solution")


def test_no_time_gives_no_solution_and_a_hint():
    result = loopplan.solve(case("lot_sizing", "tiny_by_hand") | {"solver": {"time_limit": 1e-5}})
    assert (result["status"], result["solver"]["gap"], result["objectives"]) == ("no_solution", None, {})
    assert "time_limit" in result["warnings"][-1]


def test_an_error_in_the_progress_callback_reaches_the_caller():
    def fail(progress):
        if progress.gap is not None and progress.gap < 0.01:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        loopplan.solve(hard_request(3600), on_progress=fail)


def test_the_solver_prints_nothing():
    script = "import loopplan; loopplan.solve(loopplan.example('recovery_planning')); print('done')"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("done\n", "")


def test_two_threads_give_the_same_optimum():
    result = loopplan.solve(case("lot_sizing", "tiny_by_hand") | {"solver": {"threads": 2}})
    assert (result["status"], result["objectives"]["cost"]) == ("optimal", 2822)


def test_an_unbounded_problem_is_called_so():
    milp = Milp(budget())
    quantity, chosen = milp.quantity(), milp.choice(Label("any"))
    milp.require(quantity >= chosen)
    assert minimise(milp, -quantity, milp.budget).status is Status.UNBOUNDED


def test_a_cutoff_counts_the_objectives_constant():
    milp = Milp(budget())
    first, second = milp.choice(Label("first")), milp.choice(Label("second"))
    milp.require(2 * first + 2 * second >= 1)
    cost = 3 * first + 4 * second - 1000
    assert minimise(milp, cost, milp.budget, cutoff=-996).value(cost) == -997
    assert minimise(milp, cost, milp.budget, cutoff=-997.5).bound >= -997.5


def lot_sizing(milp):
    """Four items over twelve periods on one machine, in the weak textbook form."""
    draw, costs, load = random.Random(0), [], [[] for _ in range(12)]
    for item in range(4):
        stock = 0
        for period in range(12):
            lot, before, stock = milp.quantity(300), stock, milp.quantity()
            milp.require(stock == before + lot - draw.randint(10, 60))
            costs += [stock, 150 * milp.setup(lot, Label("setup", item, period))]
            load[period].append(lot)
    for lots in load:
        milp.require(total(lots) <= 280)
    return total(costs)


def test_fix_and_optimise_alone_comes_close_to_the_optimum_and_claims_no_proof(monkeypatch):
    milp = Milp(budget(backend="highs"))
    cost = lot_sizing(milp)
    optimum = minimise(milp, cost, milp.budget)

    monkeypatch.setattr(Search, "_branch", lambda *_: Attempt(Status.NO_SOLUTION))
    stop = threading.Event()
    close_enough = lambda progress: (progress.best_objective or 1e9) < 1.01 * optimum.value(cost) and stop.set()  # noqa: E731
    searched = minimise(milp, cost, budget(stop=stop, on_progress=close_enough), is_shown=True)
    assert (optimum.status, searched.status) == (Status.OPTIMAL, Status.FEASIBLE)
    assert searched.bound < optimum.value(cost) <= searched.value(cost) < 1.01 * optimum.value(cost)


def test_slope_scaling_merges_lots_into_a_cheaper_plan():
    milp = Milp(budget())
    matrix = Matrix.of(milp, lot_sizing(milp))
    parts, relaxed = Subproblems(milp, matrix), run(matrix.relaxed, milp.budget)
    rounds = itertools.islice(merged_lots(milp, matrix, relaxed.values, milp.budget), 20)
    costs = [parts.complete(choices, milp.budget).value for choices in rounds]
    assert min(costs) < 0.85 * costs[0] < math.inf
