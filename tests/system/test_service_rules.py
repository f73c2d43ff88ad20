"""Fairness, events, limits, callbacks and retention, through a real `loopplan up`."""

import io
import json
import resource
import select
import socket
import zipfile

import pytest
from standardwebhooks import Webhook

import loopplan
from tests.support.hard import endless_request
from tests.support.jobs import add_job
from tests.support.processes import run_loopplan, running, wait_for
from tests.support.service import Stack, bearer, problem, small_request

JSON = {"Content-Type": "application/json"}
MEGABYTE = 2**20


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    """Its client is the tenant acme's."""
    with Stack(tmp_path_factory.mktemp("up"), workers=1) as running_stack:
        running_stack.key = running_stack.new_key("acme")
        running_stack.client.headers.update(bearer(running_stack.key))
        yield running_stack


def test_behind_100_jobs_of_one_tenant_anothers_starts_next_and_priority_orders_only_a_tenants_own(stack):
    blocker, other = stack.submit(endless_request()), bearer(stack.new_key("other"))
    wait_for(lambda: stack.solvers)
    # The first of them keeps the worker until the test has ended.
    waiting = [stack.submit(endless_request()), *(add_job(stack.store, tenant="acme").id for _ in range(98))]
    urgent = stack.submit(small_request(priority="high"))
    theirs = stack.submit(small_request(priority="low"), headers=other)

    stack.client.post(f"/v1/jobs/{blocker}/cancel").raise_for_status()
    stack.finished(urgent)
    assert len(stack.store.jobs.cancel(waiting)) == 99
    started = sorted((job.started_at, job.id) for job in stack.store.jobs.newest(None, None) if job.started_at)
    assert [job_id for _, job_id in started][:3] == [blocker, theirs, urgent]


def test_a_job_is_followed_by_its_events_to_its_end(stack):
    with loopplan.Client(stack.url, stack.key, trust_env=False) as client:
        job_id, told = client.submit(endless_request())["id"], []
        for event in client.events(job_id):
            if event["event"] == "best" and "best" not in told:
                assert client.best(job_id)["objectives"]["cost"] <= event["objectives"]["cost"]
                client.stop(job_id)
            told.append(event.get("state", event["event"]))
    assert (told[:2], {*told[2:-1]}, told[-1]) == (["queued", "running"], {"progress", "best"}, "succeeded")


def test_stalled_uploads_hold_up_nobody(stack, cleanup):
    head = f"POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {stack.key}\r\n"
    stalled = [cleanup.enter_context(socket.create_connection(("127.0.0.1", stack.port), 60)) for _ in range(260)]
    for connection in stalled:
        connection.sendall(f"{head}Content-Type: application/json\r\nContent-Length: 999999\r\n\r\n{{".encode())
    assert stack.client.post("/v1/validate", json=small_request()).status_code == 200
    [first_refused, *_], _, _ = select.select(stalled, [], [], 60)
    assert first_refused.recv(12) == b"HTTP/1.1 408"
    assert stack.client.get("/healthz", headers={"Connection": "close"}).is_success


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="Only Linux can cap the memory of a running process.")
def test_requests_past_each_limit_are_refused_by_a_web_process_under_a_memory_cap(stack):
    stack.client.post("/v1/validate", json=small_request()).raise_for_status()
    web = running(stack.processes, "web_part")[-1]
    web.rlimit(resource.RLIMIT_DATA, (web.memory_info().data + 500 * MEGABYTE, resource.RLIM_INFINITY))
    too_many_rows = json.dumps(small_request(data={"components": [{"component": "C1"}] * 600_000}))

    def endless_upload():
        yield from (b" " * MEGABYTE for _ in range(33))

    packed = io.BytesIO()
    with (
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("settings.csv", "w") as member,
    ):
        member.writelines(b" " * MEGABYTE for _ in range(201))
    unpacking = stack.client.post("/v1/jobs", content=packed.getvalue(), headers={"Content-Type": "application/zip"})
    assert "unpacked_bytes limit" in problem(unpacking, 422)["detail"]
    too_large_a_model = loopplan.example("closed_loop_mrp")
    too_large_a_model["data"]["periods"] = 1000
    too_large_a_model["data"]["products"] += [{"product": f"P{number}"} for number in range(5000)]

    for body, status, told in [
        (b" " * 33 * MEGABYTE, 413, "LOOPPLAN_MAX_BODY_BYTES"),
        (endless_upload(), 413, "LOOPPLAN_MAX_BODY_BYTES"),
        (b"[" * 30 * MEGABYTE, 422, "nesting limit"),
        (too_many_rows, 422, "rows limit"),
        (b"[" + b"{}," * 10 * MEGABYTE + b"{}]", 422, "rows limit"),
        (json.dumps(too_large_a_model), 422, "model_size limit"),
    ]:
        assert told in problem(stack.client.post("/v1/jobs", content=body, headers=JSON), status)["detail"]
    assert web.is_running()
    assert stack.solve()


def test_a_callback_is_retried_across_a_crash_with_one_id_and_then_retention_deletes_the_job(make_stack, receiver):
    stack = make_stack(webhook_hosts=receiver.host, retention_days=1e-9)
    folder = ("--data-dir", stack.data_dir)
    stack.client.headers.update(bearer(stack.new_key("acme")))
    signer = Webhook(run_loopplan("keys", "webhook-secret", "acme", *folder).stdout.strip())
    receiver.status = 503
    job_id = stack.submit(small_request(callback_url=receiver.url))
    wait_for(lambda: stack.metric("loopplan_callbacks_total", outcome="retried"))

    stack.kill()
    receiver.status = 204
    stack.start()
    wait_for(lambda: stack.metric("loopplan_callbacks_total", outcome="delivered"))
    events = [signer.verify(call.body, call.headers) for call in receiver.calls]
    assert len(events) > 1
    assert {(event["type"], event["data"]["id"]) for event in events} == {("job.succeeded", job_id)}
    assert len({call.headers["webhook-id"] for call in receiver.calls}) == 1
    wait_for(lambda: stack.client.get(f"/v1/jobs/{job_id}").status_code == 404)
