"""One attempt at a job, with a real solver process."""

import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from loopplan_worker import solver_process
from loopplan_worker.attempt import Attempt, run_next_job
from tests.support.hard import endless_request
from tests.support.jobs import RESULT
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
    assert [run_next_job(service.backend) for _ in range(2)] == [True, False]
    job = service.job(job_id)
    assert (job["state"], job["attempts"]) == ("succeeded", 1)
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert job["progress"]["solves_done"] == job["progress"]["solves_expected"] > 0


def test_the_lease_is_held_while_a_result_takes_long_to_file(make_service, monkeypatch):
    service, taken_back = make_service(lease_seconds=1), []

    def slowly(request, result):
        time.sleep(1.3)
        taken_back.extend(service.store.queue.retry_expired(time.time()))
        return ()

    monkeypatch.setattr("loopplan_platform.store.plans.parts_of", slowly)
    job_id = service.submit()
    run_next_job(service.backend)
    assert (service.job(job_id)["state"], taken_back) == ("succeeded", [])


def test_stop_keeps_the_best_plan_so_far(service, background):
    job_id = service.submit(endless_request())
    attempt = background(run_next_job, service.backend)
    saved = service.saved(job_id)
    assert (saved["status"], saved["audit"]["passed"], bool(saved["orders"])) == ("feasible", True, True)
    assert service.client.post(f"/v1/jobs/{job_id}/stop?wait=60").json()["state"] == "succeeded"
    attempt.result(60)
    result = service.result(job_id)
    assert (result["status"], result["audit"]["passed"]) == ("feasible", True)
    assert result["objectives"]["cost"] <= saved["objectives"]["cost"]
    assert service.client.get(f"/v1/jobs/{job_id}/best").json() == result
    told = list(dict.fromkeys(entry["event"] for entry in service.story(job_id)))
    assert (told[:2], {*told[2:-1]}, told[-1]) == (
        ["accepted", "started"],
        {"step", "saved", "stop_requested"},
        "finished",
    )


def test_a_crash_after_a_stop_returns_the_saved_plan_without_another_attempt(service, background):
    job_id = service.submit(endless_request())
    attempt = background(run_next_job, service.backend)
    saved = service.saved(job_id)
    send(solvers(), signal.SIGSTOP)
    service.client.post(f"/v1/jobs/{job_id}/stop").raise_for_status()
    send(solvers(), signal.SIGKILL)
    attempt.result(60)
    result = service.result(job_id)
    assert (result["status"], service.job(job_id)["attempts"]) == ("feasible", 1)
    assert result["objectives"]["cost"] <= saved["objectives"]["cost"]
    assert "cut short" in result["warnings"][-1]


@pytest.mark.parametrize(
    ("mishap", "code"),
    [("time.sleep(600)", "solver_hung"), ("bytearray(2**30)", "out_of_memory"), ("os.abort()", "solver_crashed")],
)
def test_a_fault_after_a_plan_was_saved_ends_the_job_with_that_plan(make_service, sabotage, monkeypatch, mishap, code):
    sabotage(
        "import os, time\n"
        "def solve(*_, save, **__):\n"
        f"    save([{RESULT}, [0, 12.5], {{}}])\n"
        f"    {mishap}\n"
        "loopplan.planning.solve_resumably = solve"
    )
    service, save_plan = make_service(solver_memory_mb=1024), Attempt._save_plan

    def time_out_once_saved(attempt, solver):
        has_plan = bool(solver.checkpoint)
        save_plan(attempt, solver)
        if has_plan and code == "solver_hung":
            attempt._deadline = 0

    monkeypatch.setattr(Attempt, "_save_plan", time_out_once_saved)
    job_id = service.submit()
    assert service.result(job_id)["objectives"] == RESULT["objectives"]
    assert service.story(job_id)[-2]["error"]["code"] == code
    assert service.metric("loopplan_jobs_cut_short_total", reason=code) == 1


def test_a_saved_plan_is_let_go_but_not_a_better_one_that_came_meanwhile(service, sabotage):
    sabotage(
        "import time\n"
        "def solve(*_, save, stop, **__):\n"
        "    save(['first', [0, 2], {}])\n"
        "    stop.wait()\n"
        "    save(['better', [0, 1], {}])\n"
        "    time.sleep(600)\n"
        "loopplan.planning.solve_resumably = solve"
    )
    with solver_process.SolverProcess("{}", service.backend.settings, saves=True) as solver:
        first = wait_for(lambda: solver.checkpoint)
        solver.ask_to_stop()
        wait_for(lambda: solver.checkpoint is not first)
        solver.release(first)
        assert solver.checkpoint.result == "better"
        solver.release(solver.checkpoint)
        assert solver.checkpoint is None


def test_cancel_kills_even_a_solver_that_hears_nothing(service, background):
    job_id = service.submit(endless_request())
    attempt = background(run_next_job, service.backend)
    send(wait_for(solvers), signal.SIGSTOP)
    service.client.post(f"/v1/jobs/{job_id}/cancel")
    attempt.result(30)
    assert (service.job(job_id)["state"], solvers()) == ("cancelled", [])


def test_a_solver_that_hangs_is_killed_at_its_deadline(make_service, sabotage):
    sabotage("import time; loopplan.planning.solve_resumably = lambda *_, **__: time.sleep(600)")
    service = make_service(solver_grace_seconds=0.5)
    job = service.finished(service.submit(small_request(solver={"time_limit": 1})))
    assert (job["state"], job["error"]["code"], job["attempts"], solvers()) == ("failed", "solver_hung", 1, [])


def test_a_solver_that_passes_its_memory_cap_fails_its_own_job_only(make_service, sabotage, monkeypatch):
    service = make_service(solver_memory_mb=1024)
    sabotage("loopplan.planning.solve_resumably = lambda *_, **__: bytearray(2**30)")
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
    sabotage("import os; loopplan.planning.solve_resumably = lambda *_, **__: os.abort()")
    job = service.finished(service.submit())
    assert (job["state"], job["attempts"], job["error"]["code"]) == ("failed", 3, "solver_crashed")
    assert service.metric("loopplan_job_retries_total", reason="solver_crashed") == 2


def test_a_plan_that_fails_its_audit_is_never_a_success(service, sabotage):
    sabotage(
        "def solve(*_, **__): raise loopplan.AuditFailed('Demand is not met.')\n"
        "loopplan.planning.solve_resumably = solve"
    )
    job = service.finished(service.submit())
    assert (job["state"], job["error"]["code"], job["summary"]) == ("failed", "audit_failed", None)
    assert "Demand is not met." in problem(service.client.get(job["links"]["result"]), 409)["detail"]
    assert service.metric("loopplan_audit_failures_total") == 1
