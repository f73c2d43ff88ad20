"""`loopplan up`, from its start to each way in which it can end."""

import signal

import httpx
import pytest

from tests.support.cases import case
from tests.support.hard import endless_request
from tests.support.processes import run_loopplan, running, send, wait_for, wait_until_gone
from tests.support.service import log_lines, small_request


def test_the_published_case_goes_through_real_processes_and_gives_the_published_satisfaction(stack):
    job_id = stack.submit(case("lot_sizing", "paper_fuzzy_goals"), headers={"X-Request-Id": "call-7"})
    result = stack.result(job_id)
    assert result["satisfaction"]["overall"] == pytest.approx(0.8211, abs=2e-4)
    assert (result["status"], result["audit"]["passed"]) == ("optimal", True)
    assert stack.client.get("/readyz").json().items() >= {"status": "ready", "database": "up", "broker": "up"}.items()

    def story():
        return {(line["message"], line["request_id"]) for line in log_lines(stack) if line.get("job_id") == job_id}

    wait_for(lambda: story() >= {(f"Job {event}", "call-7") for event in ("accepted", "started", "succeeded")})


@pytest.mark.parametrize("part", ["web_part", "loopplan_cli worker", "valkey-server"])
def test_a_part_that_dies_is_restarted_and_leaves_nothing_behind(stack, part):
    first, *descendants = running(stack.processes, part)
    first.kill()
    wait_until_gone([first, *descendants])
    # A new connection, because the old ones may have died with the web part.
    stack.client = httpx.Client(base_url=stack.url, trust_env=False, timeout=60)
    assert stack.solve()


def test_a_start_that_cannot_work_says_why(stack, tmp_path):
    port = stack.port
    for arguments, told in [
        (("--port", 0, "--data-dir", stack.data_dir), "Another loopplan is using"),
        (("--port", port, "--data-dir", tmp_path), f"port {port}: Address already in use"),
        (("--host", "0.0.0.0", "--port", 0, "--data-dir", tmp_path), "loopplan keys create"),
    ]:
        done = run_loopplan("up", *arguments)
        assert (done.returncode, told in done.stderr) == (2, True), done.stderr


def test_up_shows_the_example_and_after_ctrl_c_or_sigkill_leaves_no_process_and_loses_no_job(make_stack):
    stack = make_stack("--example", lease_seconds=2)
    assert "It passed the audit" in stack.log
    assert (stack.data_dir / "secret").stat().st_mode & 0o077 == 0
    stack.command.remove("--example")
    running_job, queued_job = stack.submit(endless_request()), stack.submit(small_request(priority="low"))

    def interrupt(ending):
        wait_for(lambda: stack.solvers)
        processes = stack.processes
        send(processes[:1], ending)
        stack.process.wait(30)
        wait_until_gone(processes)
        return stack.store.jobs.get("default", running_job)

    handed_back = interrupt(signal.SIGINT)
    assert (stack.process.returncode, handed_back.state, handed_back.attempts) == (0, "queued", 0)
    assert "Traceback" not in stack.log
    stack.start()
    assert interrupt(signal.SIGKILL).state == "running"
    stack.start()
    wait_for(lambda: stack.job(running_job)["attempts"] == 2)
    stack.client.post(f"/v1/jobs/{running_job}/stop").raise_for_status()
    assert [stack.finished(job_id)["state"] for job_id in (running_job, queued_job)] == ["succeeded"] * 2
    assert stack.metric("loopplan_results_total") == 3
