"""The compose stack at work: the real nginx with the shipped configuration, in front of real services."""

import json
import signal
import subprocess
import sys

import httpx
import psycopg
import pytest
import yaml

from tests.support.deployment import DEPLOY, ComposeStack, compose
from tests.support.hard import endless_request
from tests.support.processes import environment, wait_for
from tests.support.service import bearer, log_lines, problem, small_request
from tests.support.studies import satisfactions, su_study, submitted

# Above nginx's own default of 1 MiB.
LIMIT = 3_000_000
JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def deployed(tmp_path_factory, postgres):
    with ComposeStack(tmp_path_factory.mktemp("compose"), postgres, LOOPPLAN_MAX_BODY_BYTES=LIMIT) as stack:
        yield stack


def test_the_key_from_setup_runs_a_study_and_nothing_runs_without_it(deployed):
    study = submitted(deployed, su_study({"field": "data.demand", "scale": [0.94]}))
    assert satisfactions(deployed.client.get(study["links"]["self"], params={"wait": 55}).json()) == [0.9530]
    assert deployed.client.head(study["links"]["self"]).status_code == 200
    problem(httpx.get(deployed.url + study["links"]["self"], trust_env=False), 401)
    assert deployed.client.delete(study["links"]["self"]).status_code == 204


def test_a_browser_signs_in_through_the_gateway_from_our_own_pages_only(deployed):
    with httpx.Client(base_url=deployed.url, trust_env=False) as browser:
        browser.post("/sign-in", data={"key": deployed.key}, headers={"Origin": deployed.url})
        assert browser.get("/v1/jobs").status_code == 200
        problem(browser.post("/v1/validate", json=small_request(), headers={"Origin": "http://localhost:1"}), 403)


def test_an_escaped_path_and_query_arrive_unchanged(deployed):
    reference = "week 12/a&b=ü%2F"
    job_id = deployed.submit(small_request(reference=reference))
    found = deployed.client.get("/v1/jobs", params={"reference": reference}).json()["jobs"]
    assert [job["id"] for job in found] == [job_id]
    assert "'a?b'" in problem(deployed.client.get("/v1/jobs/a%3Fb"), 404)["detail"]


def test_one_id_follows_a_call_through_the_logs(deployed):
    given = deployed.client.post("/v1/validate", json={}, headers={"X-Request-Id": "erp-42"})
    made = deployed.client.post("/v1/validate", json={})
    ids = {"erp-42", made.json()["request_id"]}
    assert given.headers["X-Request-Id"] == "erp-42"
    for part in ("gateway", "intake"):
        wait_for(lambda part=part: ids <= {line.get("request_id") for line in log_lines(deployed.parts[part])}, 10)


def test_the_gateway_and_intake_share_one_body_limit(deployed):
    body = json.dumps(small_request()).ljust(LIMIT)
    assert deployed.client.post("/v1/validate", content=body, headers=JSON).status_code == 200
    for content in (f"{body} ", iter([body.encode(), b" "])):
        refusal = problem(deployed.client.post("/v1/validate", content=content, headers=JSON), 413)
        assert f"{LIMIT} bytes (LOOPPLAN_MAX_BODY_BYTES)" in refusal["detail"]


def test_what_the_gateway_refuses_itself_is_a_problem_document(deployed):
    problem(deployed.client.get("/v1/jobs", headers={"X-Long": "x" * 20_000}), 400)
    problem(deployed.client.get("/v1/jobs", params={"reference": "x" * 20_000}), 400)


@pytest.mark.parametrize("part", ["intake", "results"])
def test_the_health_check_passes(deployed, part):
    *_, code = deployed.services[part]["healthcheck"]["test"]
    subprocess.run([sys.executable, "-c", deployed.local(code)], check=True, env=environment() | {"no_proxy": "*"})


def test_prometheus_s_target_takes_its_token(deployed):
    [job] = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())["scrape_configs"]
    [secret] = deployed.services["prometheus"]["secrets"]
    assert job["authorization"]["credentials_file"] == f"/run/secrets/{secret}"
    token = deployed.variables[compose(deployed.variables)["secrets"][secret]["environment"]]
    [target] = job["static_configs"][0]["targets"]
    scrape = httpx.get(f"http://{deployed.local(target)}/metrics", headers=bearer(token), trust_env=False)
    assert "loopplan_broker_up 1.0" in scrape.text


def test_the_autoscaler_counts_busy_and_waiting_jobs_and_a_stopped_worker_hands_its_job_back(deployed):
    scaler = list(yaml.safe_load_all((DEPLOY / "kubernetes/worker.yaml").read_text()))[1]
    worker, busy = deployed.parts["worker"], deployed.submit(endless_request(120))
    wait_for(lambda: deployed.job(busy)["state"] == "running" and worker.solvers)
    waiting = deployed.submit()
    with psycopg.connect(deployed.environment_of("worker")["LOOPPLAN_DATABASE_URL"]) as connection:
        assert connection.execute(scaler["spec"]["triggers"][0]["metadata"]["query"]).fetchall() == [(2,)]

    worker.process.send_signal(signal.Signals[deployed.services["worker"]["stop_signal"]])
    worker.process.wait(30)
    assert deployed.job(busy)["state"] == "queued"
    for job_id in (busy, waiting):
        deployed.client.post(f"/v1/jobs/{job_id}/cancel")
    worker.start()


def test_while_intake_is_down_writes_get_a_503_and_reads_go_on(deployed):
    deployed.parts["intake"].kill()
    try:
        refusal = deployed.client.post("/v1/jobs", json=small_request())
        problem(refusal, 503)
        assert refusal.headers["Retry-After"] == "5"
        assert deployed.client.get("/v1/jobs").status_code == 200
    finally:
        deployed.parts["intake"].start()
