"""Faults in mid-job, with intake, results and the workers as separate processes on PostgreSQL and Redis.

Whatever is killed, each accepted job ends exactly once and no solver is left over.
"""

import http.client
import json
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from tests.support.cases import case
from tests.support.hard import endless_request
from tests.support.processes import send, wait_for, wait_until_gone
from tests.support.service import Cluster, log_lines, problem, small_request

LEASE_SECONDS = 3


@pytest.fixture(scope="module")
def running_cluster(tmp_path_factory, postgres):
    folder = tmp_path_factory.mktemp("cluster")
    with Cluster(
        folder, workers=2, database_url=postgres.new_database(), lease_seconds=LEASE_SECONDS, metrics_token="scrape"
    ) as cluster:
        yield cluster


@pytest.fixture
def cluster(running_cluster):
    """The cluster with two live workers. Afterwards, each job in it must have ended exactly once."""
    cluster = running_cluster
    for _ in range(2 - sum(bool(worker.processes) for worker in cluster.workers)):
        cluster.add_worker()
    cluster.wait_for_workers(2)
    yield cluster
    states = [job["state"] for job in cluster.client.get("/v1/jobs").json()["jobs"]]
    assert set(states) <= {"succeeded", "cancelled"}
    assert cluster.metric("loopplan_jobs_finished_total") == len(states)
    assert cluster.metric("loopplan_results_total") == states.count("succeeded")
    wait_for(lambda: not cluster.solvers)


def begin_long_job(cluster):
    """A job that runs until it is stopped, with its worker and its solver."""
    job_id = cluster.submit(endless_request())
    [solver] = wait_for(lambda: cluster.solvers)
    [worker] = [worker for worker in cluster.workers if worker.solvers]
    return job_id, worker, solver


def stop_when_running(cluster, job_id, attempt):
    wait_for(lambda: (job := cluster.job(job_id))["state"] == "running" and job["attempts"] >= attempt)
    cluster.client.post(f"/v1/jobs/{job_id}/stop").raise_for_status()
    job = cluster.finished(job_id)
    assert job["state"] == "succeeded"
    return job


def test_two_workers_share_the_jobs_and_the_metrics_cover_every_process(cluster):
    accepted = {"service": "intake", "route": "/v1/jobs", "status": "202"}
    long_job, busy_worker, _ = begin_long_job(cluster)
    result = cluster.result(cluster.submit(case("lot_sizing", "paper_fuzzy_goals")))
    assert result["satisfaction"]["overall"] == pytest.approx(0.8211, abs=2e-4)
    assert (cluster.metric("loopplan_jobs", state="running"), cluster.metric("loopplan_workers")) == (1, 2)
    cluster.client.post(f"/v1/jobs/{long_job}/cancel").raise_for_status()
    wait_for(lambda: not busy_worker.solvers)
    jobs = len(cluster.client.get("/v1/jobs").json()["jobs"])
    wait_for(lambda: cluster.metric("loopplan_http_requests_total", **accepted) == jobs)


def test_eight_racing_submissions_with_one_key_make_one_job(cluster):
    def submit(_):
        return cluster.submit(small_request(reference="race"), headers={"Idempotency-Key": "order-7"})

    with ThreadPoolExecutor(8) as pool:
        [job_id] = set(pool.map(submit, range(8)))
    assert cluster.finished(job_id)["attempts"] == 1
    assert len(cluster.client.get("/v1/jobs?reference=race").json()["jobs"]) == 1


@pytest.mark.parametrize("victim", ["solver", "whole worker"])
def test_a_job_outlives_a_sigkill_and_resumes_from_its_saved_plan(cluster, victim):
    job_id, _, solver = begin_long_job(cluster)
    saved = cluster.saved(job_id)
    # The solver is spared in the second, to show that it does not run on as an orphan.
    victims = {"solver": [solver], "whole worker": solver.parents()[:2]}[victim]
    send(victims[::-1], signal.SIGKILL)
    wait_until_gone([solver])
    wait_for(lambda: any(entry.get("step") == "Resuming from the saved plan" for entry in cluster.story(job_id)))
    job = stop_when_running(cluster, job_id, attempt=2)
    assert (job["attempts"], job["summary"]["objectives"]["cost"] <= saved["objectives"]["cost"]) == (2, True)


def test_a_worker_that_wakes_after_its_lease_cannot_write_the_result_it_holds(cluster):
    job_id, worker, solver = begin_long_job(cluster)
    frozen = worker.processes
    send(frozen, signal.SIGSTOP)
    try:
        job = stop_when_running(cluster, job_id, attempt=2)
        result = cluster.result(job_id)
    finally:
        send(frozen, signal.SIGCONT)
    wait_for(lambda: any(line.get("job_id") == job_id and "dropped" in line["message"] for line in log_lines(worker)))
    wait_until_gone([solver])
    assert (cluster.job(job_id), cluster.result(job_id)) == (job, result)


def test_jobs_run_though_redis_was_wiped_with_their_messages_or_down_at_their_submission(cluster):
    busy = [cluster.submit(endless_request()) for _ in range(2)]
    wait_for(lambda: len(cluster.solvers) == 2)
    wiped = cluster.submit()
    wait_for(lambda: cluster.broker.message_count())
    cluster.redis.kill()
    unsent = cluster.submit()
    readiness = cluster.client.get("/readyz")
    assert (readiness.status_code, readiness.json()["status"], readiness.json()["broker"]) == (200, "degraded", "down")
    # Jobs that have begun need no broker.
    assert [stop_when_running(cluster, job_id, attempt=1)["attempts"] for job_id in busy] == [1, 1]
    cluster.redis.start()
    assert [cluster.finished(job_id)["state"] for job_id in (wiped, unsent)] == ["succeeded"] * 2


def test_a_frozen_redis_holds_up_no_call(cluster):
    send(cluster.redis.processes, signal.SIGSTOP)
    try:
        job_ids = [cluster.submit() for _ in range(2)]
        assert cluster.client.get("/readyz").json()["broker"] == "down"
    finally:
        send(cluster.redis.processes, signal.SIGCONT)
    assert [cluster.finished(job_id)["attempts"] for job_id in job_ids] == [1, 1]


def test_while_the_database_is_away_calls_get_503_and_a_job_that_ends_meanwhile_is_kept(cluster, postgres):
    job_id = cluster.submit(endless_request(2))
    wait_for(lambda: cluster.solvers)
    postgres.kill()
    lease_has_run_out = time.monotonic() + LEASE_SECONDS
    try:
        for response in (
            cluster.client.post("/v1/jobs", json=small_request()),
            cluster.client.get(f"/v1/jobs/{job_id}"),
        ):
            problem(response, 503)
            assert int(response.headers["Retry-After"]) > 0
        assert [cluster.client.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
        wait_for(lambda: not cluster.solvers and time.monotonic() > lease_has_run_out)
    finally:
        postgres.start()
    job = cluster.finished(job_id)
    assert (job["state"], job["attempts"]) == ("succeeded", 1)
    assert cluster.solve()


def test_a_locked_database_gives_503_and_readiness_says_so(cluster):
    with psycopg.connect(cluster.store.database.engine.url.render_as_string()) as holder:
        holder.execute("LOCK TABLE jobs IN EXCLUSIVE MODE")
        cluster.assert_refuses_jobs("locked")
    wait_for(lambda: cluster.client.get("/readyz").is_success)


def test_a_frozen_database_gives_503_and_readiness_says_so(cluster, postgres):
    frozen = postgres.processes
    send(frozen, signal.SIGSTOP)
    try:
        cluster.assert_refuses_jobs("unreachable")
    finally:
        send(frozen, signal.SIGCONT)
    wait_for(lambda: cluster.client.get("/readyz").is_success)


def test_sigterm_to_results_answers_the_calls_that_wait(cluster):
    job_id, _, _ = begin_long_job(cluster)
    with cluster.client.stream("GET", f"/v1/jobs/{job_id}/events") as events:
        waiting = http.client.HTTPConnection("127.0.0.1", cluster.results.port, timeout=25)
        waiting.request("GET", f"/v1/jobs/{job_id}?wait=60")
        # Connections are accepted in order, so once a later one is answered, that one is being served.
        assert cluster.results.is_ready()
        cluster.results.process.terminate()
        assert json.load(waiting.getresponse())["state"] == "running"
        assert b'"state": "running"' in events.read()
    cluster.results.kill()
    cluster.results.start()
    cluster.client.post(f"/v1/jobs/{job_id}/cancel").raise_for_status()


def test_sigterm_to_all_of_a_workers_processes_lets_it_finish_its_job_first(cluster):
    job_id, worker, _ = begin_long_job(cluster)
    cluster.saved(job_id)
    send(worker.processes, signal.SIGTERM)
    wait_for(lambda: "Warm shutdown" in worker.log)
    stop_when_running(cluster, job_id, attempt=1)
    assert [entry["event"] for entry in cluster.story(job_id)].count("started") == 1
    assert not any("crash" in warning for warning in cluster.result(job_id)["warnings"])
    assert worker.process.wait(60) == 0
