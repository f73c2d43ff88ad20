import dataclasses
import gzip
import json
import threading

import pytest

from loopplan import Limits
from loopplan_intake.submission import merge_patch
from tests.support.jobs import RESULT, finish
from tests.support.processes import wait_for
from tests.support.service import problem, small_request

JSON = {"Content-Type": "application/json"}


def with_data(**changes):
    request = small_request()
    return request | {"data": request["data"] | changes}


def pointers(response):
    return {error["pointer"] for error in problem(response, 422)["errors"]}


def test_a_submission_is_stored_and_answered_though_the_broker_is_down(client):
    request = small_request(name="Week 12", reference="PO-7", metadata={"plant": [1, "é"]}, priority="high")
    response = client.post("/v1/jobs", json=request)
    job = response.json()
    assert (response.status_code, response.headers["Location"]) == (202, f"/v1/jobs/{job['id']}")
    expected = {name: request[name] for name in ("model", "name", "reference", "metadata", "priority")}
    assert job.items() >= (expected | {"state": "queued", "method": "crisp", "attempts": 0, "summary": None}).items()
    assert client.get(response.headers["Location"]).json() == job
    assert client.get(job["links"]["request"]).json() == request


@pytest.mark.parametrize("path", ["/v1/jobs", "/v1/validate"])
@pytest.mark.parametrize(
    ("body", "pointer"),
    [
        (b'{"model": ', ""),
        (b"", ""),
        (b"[]", ""),
        (b"\xff\x00\xfe", ""),
        (b"[" * 100_000, ""),
        (json.dumps(with_data(demand=float("nan"))), "/data/demand"),
        (json.dumps(with_data(demand=1e30)), "/data/demand"),
        (json.dumps(with_data(demand="many")), "/data/demand"),
        (json.dumps(with_data(demnad=1)), "/data/demnad"),
        (json.dumps(small_request(model="lot_sising")), "/model"),
        (json.dumps(small_request(metadata={"x": float("inf")})), "/metadata"),
        (json.dumps(small_request(reference="r" * 5000)), "/reference"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_bad_input_is_refused_at_its_place_and_nothing_is_queued(client, path, body, pointer):
    [found] = pointers(client.post(path, content=body, headers=JSON))
    assert found == pointer or (pointer and found.startswith(f"{pointer}/"))
    assert client.get("/v1/jobs").json()["jobs"] == []


def test_a_refused_callback_is_listed_with_the_other_faults_and_never_called(client, receiver):
    request = with_data(demand="many", due_days=-1) | {"callback_url": receiver.url}
    assert pointers(client.post("/v1/jobs", json=request)) == {"/data/demand", "/data/due_days", "/callback_url"}
    assert pointers(client.post("/v1/jobs", json=small_request(callback_url=receiver.url))) == {"/callback_url"}
    assert receiver.connections == 0


def test_validating_stores_nothing(client):
    response = client.post("/v1/validate", json=small_request())
    assert (response.status_code, response.json()) == (200, {"warnings": []})
    assert client.get("/v1/jobs").json()["jobs"] == []


@pytest.mark.parametrize("headers", [{}, {"Content-Type": "application/x-www-form-urlencoded"}])
def test_a_body_of_another_type_is_told_which_to_send(client, headers):
    response = client.post("/v1/jobs", content=json.dumps(small_request()), headers=headers)
    assert "application/json" in problem(response, 415)["detail"]


def test_a_retry_gets_the_same_job_and_another_body_is_refused(service):
    key = {"Idempotency-Key": "order-7"}
    job_id = service.submit(small_request(), headers=key)
    assert service.submit(dict(reversed(small_request().items())), headers=key) == job_id
    refusal = problem(service.client.post("/v1/jobs", json=small_request(name="Other"), headers=key), 422)
    assert refusal["errors"][0]["parameter"] == "Idempotency-Key"
    assert len(service.client.get("/v1/jobs").json()["jobs"]) == 1
    problem(service.client.post("/v1/jobs", json=small_request(), headers={"Idempotency-Key": "k" * 256}), 422)


def test_a_quoted_key_is_the_bare_one(service):
    spellings = ['order "7"', r'"order \"7\""']
    assert len({service.submit(headers={"Idempotency-Key": key}) for key in spellings}) == 1


def test_a_retry_gets_its_job_though_the_request_would_now_be_refused(service):
    key = {"Idempotency-Key": "order-7"}
    job_id = service.submit(headers=key)
    service.backend.settings = dataclasses.replace(service.settings, limits=Limits(rows=1))
    assert service.submit(headers=key) == job_id
    problem(service.client.post("/v1/jobs", json=small_request()), 422)


def test_a_submission_may_wait_for_its_job(service, client):
    queue = service.store.queue
    threading.Thread(target=lambda: queue.succeed(wait_for(lambda: queue.claim_next(60)), RESULT)).start()
    response = client.post("/v1/jobs?wait=60", json=small_request())
    assert (response.status_code, response.json()["state"]) == (202, "succeeded")
    # The first release ignored the query of a submission, so a stray parameter must still pass.
    assert client.post("/v1/jobs?source=erp", json=small_request()).status_code == 202


def test_a_gzip_body_is_read(client):
    body = gzip.compress(json.dumps(small_request()).encode())
    job = client.post("/v1/jobs", content=body, headers=JSON | {"Content-Encoding": "gzip"}).json()
    assert client.get(job["links"]["request"]).json() == small_request()


@pytest.mark.parametrize(
    ("body", "encoding", "status", "told"),
    [
        (gzip.compress(b"{}"), "identity", 415, "Content-Encoding: gzip"),
        (b"{}", "br", 415, "'br'"),
        (b"{}", "gzip", 400, "not gzip"),
        (gzip.compress(b"{}")[:-4], "gzip", 400, "cut short"),
        (gzip.compress(b" " * 2000), "gzip", 413, "1,000 bytes"),
    ],
    ids=["undeclared", "brotli", "plain", "cut", "too large"],
)
def test_a_body_that_cannot_be_unpacked_is_told_why(make_service, body, encoding, status, told):
    client = make_service(max_body_bytes=1000).client
    response = client.post("/v1/jobs", content=body, headers=JSON | {"Content-Encoding": encoding})
    assert told in problem(response, status)["detail"]


@pytest.mark.parametrize(
    ("setting", "status", "named"),
    [
        ({"max_body_bytes": 100}, 413, "100 bytes"),
        ({"max_rows": 3}, 422, "limit of 3"),
        ({"max_model_size": 3}, 422, "limit of 3"),
        ({"max_nesting": 2}, 422, "limit of 2"),
    ],
)
def test_a_request_past_a_limit_is_told_the_limit(make_service, setting, status, named):
    assert named in str(problem(make_service(**setting).client.post("/v1/jobs", json=small_request()), status))


def test_a_full_queue_says_when_to_come_back_and_opens_as_jobs_end(make_service):
    service = make_service(max_queued_jobs=1)
    first = service.submit()
    response = service.client.post("/v1/jobs", json=small_request())
    assert "LOOPPLAN_MAX_QUEUED_JOBS" in problem(response, 429)["detail"]
    assert int(response.headers["Retry-After"]) > 0
    finish(service.store, first)
    assert service.submit()


@pytest.mark.parametrize("media_type", ["application/merge-patch+json", "application/json"])
def test_a_rerun_is_a_new_job_with_the_patched_request(service, media_type):
    parent = service.submit(small_request(reference="PO-7"))
    patch = json.dumps({"reference": None, "data": {"due_days": 99}})
    response = service.client.post(f"/v1/jobs/{parent}/rerun", content=patch, headers={"Content-Type": media_type})
    assert (response.status_code, response.json()["parent"]) == (202, parent)
    assert service.client.get(response.json()["links"]["request"]).json() == with_data(due_days=99)
    assert service.client.get(f"/v1/jobs/{parent}/request").json() == small_request(reference="PO-7")


def test_a_rerun_needs_no_patch_and_is_checked_like_a_submission(service):
    rerun = f"/v1/jobs/{service.submit()}/rerun"
    assert service.client.post(rerun).status_code == 202
    assert pointers(service.client.post(rerun, json={"data": {"demand": -1}})) == {"/data/demand"}


@pytest.mark.parametrize(
    ("target", "patch", "merged"),
    [
        ({"a": {"b": 1, "c": 2}}, {"a": {"b": None, "d": 3}}, {"a": {"c": 2, "d": 3}}),
        ({"a": [1, 2]}, {"a": [3]}, {"a": [3]}),
        ({"a": 1}, {"a": {"b": None}}, {"a": {}}),
        ({"a": 1}, [2], [2]),
    ],
)
def test_merge_patch_follows_rfc_7396(target, patch, merged):
    assert merge_patch(target, patch) == merged
