"""The solver runs in child processes, and nothing that befalls them costs the caller more than one call."""

import dataclasses
import os
import random
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import loopplan
from loopplan.milp.backend import child
from loopplan.milp.backend.pool import POOL
from loopplan.milp.engine import Engine, run
from loopplan.milp.linear import weighted
from loopplan.milp.matrix import Matrix
from loopplan.milp.program import Milp
from loopplan.milp.relaxation import Relaxation
from loopplan.solving.budget import Budget, Job
from loopplan.solving.status import Status
from tests.support.hard import hard_request
from tests.support.processes import running, send, wait_until_gone


@pytest.fixture(autouse=True)
def _no_children_from_other_tests():
    POOL.close()
    yield
    POOL.close()


def solvers(pid=None):
    return running(psutil.Process(pid).children(), "loopplan.milp.backend.server")


def budget(seconds=3600, **options):
    job = Job(time.monotonic() + seconds, **options)
    return Budget(job, job.deadline)


def knapsack(items, rows=2, seed=0):
    """With 200 items and 30 rows, a plan comes at once and a proof never."""
    draw, milp = random.Random(seed), Milp(budget())
    taken = [milp.quantity(1, whole=True) for _ in range(items)]
    for _ in range(rows):
        milp.require(weighted((draw.randint(10, 99), item) for item in taken) <= 20 * items)
    return Matrix.of(milp, weighted((-draw.randint(50, 60), item) for item in taken))


def on_the_first_plan(act):
    done = []

    def on_progress(progress):
        if progress.best_objective and not done:
            done.append(act())

    return on_progress


def python(script, **options):
    return subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True, **options)


def test_one_child_serves_request_after_request():
    loopplan.solve(loopplan.example("reverse_logistics"))
    [first] = solvers()
    loopplan.solve(loopplan.example("lot_sizing"))
    assert solvers() == [first]


def test_a_child_that_died_while_idle_is_replaced_without_a_word():
    first = loopplan.solve(loopplan.example("lot_sizing"))
    send(dead := solvers(), signal.SIGKILL)
    os.waitid(os.P_PID, dead[0].pid, os.WEXITED | os.WNOWAIT)
    second = loopplan.solve(loopplan.example("lot_sizing"))
    assert (second["status"], second["warnings"]) == ("optimal", first["warnings"])


# Not SIGSEGV: CBC handles that, and its handler can deadlock if the signal comes from outside in the midst of a call.
@pytest.mark.parametrize("blow", [signal.SIGBUS, signal.SIGKILL])
def test_a_crash_gives_no_solution_with_the_bound_so_far(blow):
    time_allowed, bounds = budget(), []

    def strike(_value, bound):
        if bound > -np.inf:
            bounds.append(bound)
            send(solvers(), blow)
        return False

    side_job = dataclasses.replace(time_allowed.job)
    attempt = run(knapsack(200, 30), Budget(side_job, side_job.deadline), gap=0, watch=strike)
    assert (attempt.status, attempt.bound) == (Status.NO_SOLUTION, bounds[-1])
    assert [cause.split()[0] for cause in time_allowed.job.crashes] == ["signal"]


def test_crashes_lose_no_plan_and_are_said_once(monkeypatch):
    perform, stop, blows = child.Child.perform, threading.Event(), []

    def crashing(self, *work):
        if not stop.is_set():
            blows.append(send(solvers(), signal.SIGBUS))
        if len(blows) == 2:
            stop.set()
        return perform(self, *work)

    sabotage = on_the_first_plan(lambda: monkeypatch.setattr(child.Child, "perform", crashing))
    result = loopplan.solve(hard_request(3600), on_progress=sabotage, stop=stop)
    assert (result["status"], result["audit"]["passed"], len(blows)) == ("feasible", True, 2)
    assert sum("The solver crashed (signal" in warning for warning in result["warnings"]) == 1


def test_a_solver_that_never_starts_is_named_as_the_cause(monkeypatch):
    monkeypatch.setattr(child, "_PROGRAM", "import a_broken_solver")
    result = loopplan.solve(loopplan.example("lot_sizing"))
    assert (result["status"], "a_broken_solver" in result["warnings"][-1]) == ("no_solution", True)


def test_running_out_of_memory_is_an_error_only_without_a_plan(monkeypatch):
    def starve():
        POOL.close()
        monkeypatch.setattr(child, "_PROGRAM", "bytearray(2**60)")

    result = loopplan.solve(
        loopplan.example("lot_sizing") | {"method": {"name": "crisp"}}, on_progress=on_the_first_plan(starve)
    )
    assert (result["audit"]["passed"], "out of memory" in result["warnings"][-1]) == (True, True)
    with pytest.raises(MemoryError):
        loopplan.solve(loopplan.example("lot_sizing"))


@pytest.mark.parametrize("items", [10, 50_000], ids=["once it has the model", "while the model is being sent"])
@pytest.mark.parametrize("backend", ["cbc", "highs"])
def test_a_child_that_hangs_is_killed_after_the_deadline(items, backend):
    matrix = knapsack(items).relaxed
    run(knapsack(10), budget(backend=backend))
    send(hung := solvers(), signal.SIGSTOP)
    assert run(matrix, budget(0.5, backend=backend)).status is Status.NO_SOLUTION
    wait_until_gone(hung)


def test_a_stop_keeps_the_plan_though_the_child_hears_nothing():
    stop, hung = threading.Event(), []

    def hang():
        hung.extend(solvers())
        send(hung, signal.SIGSTOP)
        threading.Timer(0.5, stop.set).start()

    result = loopplan.solve(hard_request(3600), on_progress=on_the_first_plan(hang), stop=stop)
    assert (result["status"], result["audit"]["passed"]) == ("feasible", True)
    wait_until_gone(hung)


@pytest.mark.parametrize("backend", ["cbc", "highs"])
def test_a_watcher_ends_the_search_and_gets_the_solvers_plan(backend):
    attempt = run(
        knapsack(200, 30), budget(backend=backend), gap=0, watch=lambda value, bound: -np.inf < bound < value < 0
    )
    assert attempt.status is Status.FEASIBLE
    assert -np.inf < attempt.bound < attempt.value < 0


def test_a_linear_programme_keeps_its_changes_when_its_child_dies():
    engine = Engine(knapsack(30).relaxed, budget())
    free = engine.solve_relaxation(budget())
    engine.set_bounds(np.arange(15), np.zeros(15), np.zeros(15))
    held = engine.solve_relaxation(budget())
    POOL.close()
    assert free.value < engine.solve_relaxation(budget()).value == pytest.approx(held.value)


def test_threads_get_the_answers_that_one_would():
    def solve(seed):
        matrix = knapsack(20, seed=seed)
        relaxation = Relaxation(matrix, budget())
        best = run(matrix, budget(), gap=0).value
        return best, round(relaxation.solved.bound, 5), relaxation.dive(np.arange(20), 0.3, budget())

    with ThreadPoolExecutor(3) as threads:
        together = list(threads.map(solve, range(24)))
    assert 1 < len(solvers()) <= 3
    assert together == list(map(solve, range(24)))


def test_a_fork_starts_its_own_child_and_leaves_the_originals_alone():
    script = """
import os, sys, loopplan, psutil
solve = lambda: loopplan.solve(loopplan.example("lot_sizing"))["status"]
solve()
before = psutil.Process().children()
if not os.fork():
    print(solve(), len(psutil.Process().children()))
    sys.exit()
os.wait()
print(solve(), psutil.Process().children() == before)
"""
    assert python(script).communicate()[0] == "optimal 1\noptimal True\n"


BUSY_CALLER = """
import signal, threading
from tests.loopplan.milp.test_isolation import budget, knapsack, run
stop, said = threading.Event(), []
signal.signal(signal.SIGINT, lambda *_: stop.set())
def watch(value, bound):
    if value < 0 and not said:
        said.append(print("busy", flush=True))
    return False
allowed = budget(stop=stop)
print(run(knapsack(200, 30), allowed, gap=0, watch=watch).status, allowed.job.crashes)
"""


def test_ctrl_c_reaches_only_the_caller(cleanup):
    caller = cleanup.enter_context(python(BUSY_CALLER, process_group=0))
    cleanup.callback(caller.kill)
    assert caller.stdout.readline() == "busy\n"
    assert [os.getpgid(solver.pid) == caller.pid for solver in solvers(caller.pid)] == [False]
    os.killpg(caller.pid, signal.SIGINT)
    assert caller.stdout.readline() == "feasible []\n"


def test_a_deaf_child_dies_with_its_parent(cleanup):
    script = """
from loopplan.milp.backend import child
child._PROGRAM = "import mip, time; mip.Model.optimize = lambda *_, **__: time.sleep(3600); " + child._PROGRAM
from tests.loopplan.milp.test_isolation import budget, knapsack, run
run(knapsack(10), budget(), watch=lambda *_: print("busy", flush=True))
"""
    caller = cleanup.enter_context(python(script))
    cleanup.callback(caller.kill)
    assert caller.stdout.readline() == "busy\n"
    [solver] = solvers(caller.pid)
    cleanup.callback(send, [solver], signal.SIGKILL)
    caller.kill()
    wait_until_gone([solver])
