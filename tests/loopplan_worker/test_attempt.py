"""One attempt at a job, with a real solver process."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from loopplan_worker import solver_process
from loopplan_worker.attempt import run_job
from tests.support.hard import hard_request
from tests.support.processes import family, running, send, wait_for
from tests.support.service import problem, small_request


def solvers():
    return running(family(os.getpid()), "loopplan_worker.solver")


@pytest.fixture
def sabotage(monkeypatch):
    """Run the real solver process, after some Python that breaks one thing in it."""

    def run_first(code):
        program = f"import loopplan, loopplan_worker.solver\n{code}\nloopplan_worker.solver.main()"
        monkeypatch.setattr(solver_process, "COMMAND", (sys.executable, "-c", program))

    return run_first


@pytest.fixture
def background():
    with ThreadPoolExecutor() as pool:
        yield pool.submit
        send(solvers(), signal.SIGKILL)


def test_a_message_that_comes_twice_runs_the_job_once(service):
    job_id = service.submit()
    for _ in range(2):
        run_job(service.backend, job_id)
    job = service.job(job_id)
    assert (job["state"], job["attempts"]) == ("succeeded", 1)
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert job["progress"]["solves_done"] == job["progress"]["solves_expected"] > 0


def test_stop_keeps_the_best_plan_so_far(service, background):
    job_id = service.submit(hard_request(200))
    attempt = background(run_job, service.backend, job_id)
    wait_for(lambda: (service.job(job_id)["progress"] or {}).get("best_objective") is not None)
    assert service.client.post(f"/v1/jobs/{job_id}/stop").status_code == 202
    attempt.result(60)
    result = service.result(job_id)
    assert (result["status"], result["audit"]["passed"]) == ("feasible", True)


def test_cancel_kills_even_a_solver_that_hears_nothing(service, background):
    job_id = service.submit(hard_request(200))
    attempt = background(run_job, service.backend, job_id)
    send(wait_for(solvers), signal.SIGSTOP)
    service.client.post(f"/v1/jobs/{job_id}/cancel")
    attempt.result(30)
    assert (service.job(job_id)["state"], solvers()) == ("cancelled", [])


def test_a_solver_that_hangs_is_killed_at_its_deadline(make_service, sabotage):
    sabotage("import time; loopplan.solve = lambda *_, **__: time.sleep(600)")
    service = make_service(solver_grace_seconds=0.5)
    job = service.finished(service.submit(small_request(solver={"time_limit": 1})))
    assert (job["state"], job["error"]["code"], job["attempts"], solvers()) == ("failed", "solver_hung", 1, [])


def test_a_solver_that_passes_its_memory_cap_fails_its_own_job_only(make_service, sabotage, monkeypatch):
    service = make_service(solver_memory_mb=1024)
    sabotage("loopplan.solve = lambda *_, **__: bytearray(2**30)")
    error = service.finished(service.submit())["error"]
    assert (error["code"], "1,024 MB" in error["detail"]) == ("out_of_memory", True)
    monkeypatch.undo()
    assert service.solve()


def test_a_cap_too_small_for_the_real_solver_is_named_in_the_failure(make_service):
    service = make_service(solver_memory_mb=20)
    job = service.finished(service.submit())
    assert (job["state"], "LOOPPLAN_SOLVER_MEMORY_MB" in job["error"]["detail"]) == ("failed", True)


def test_a_solvers_child_that_passes_the_memory_cap_fails_the_job_as_out_of_memory(make_service, sabotage):
    sabotage(
        "from loopplan.milp.backend import child\n"
        "greed = 'import mip; mip.Model.optimize = lambda *_, **__: bytearray(2**30); '\n"
        "child._PROGRAM = greed + child._PROGRAM"
    )
    service = make_service(solver_memory_mb=1024)
    job = service.finished(service.submit())
    assert (job["state"], job["attempts"], job["error"]["code"]) == ("failed", 1, "out_of_memory")


def test_a_solver_that_keeps_crashing_fails_the_job_after_three_attempts(service, sabotage):
    sabotage("import os; loopplan.solve = lambda *_, **__: os.abort()")
    job = service.finished(service.submit())
    assert (job["state"], job["attempts"], job["error"]["code"]) == ("failed", 3, "solver_crashed")
    assert service.metric("loopplan_job_retries_total", reason="solver_crashed") == 2


def test_a_plan_that_fails_its_audit_is_never_a_success(service, sabotage):
    sabotage("def solve(*_, **__): raise loopplan.AuditFailed('Demand is not met.')\nloopplan.solve = solve")
    job = service.finished(service.submit())
    assert (job["state"], job["error"]["code"], job["summary"]) == ("failed", "audit_failed", None)
    assert "Demand is not met." in problem(service.client.get(job["links"]["result"]), 409)["detail"]
    assert service.metric("loopplan_audit_failures_total") == 1
