"""A job's events, its log and its best plan so far."""

import pytest

from loopplan_platform.store.queue import Failure
from loopplan_results import events as streaming
from tests.support.jobs import RESULT, add_job
from tests.support.service import bearer, events_in, problem

DRAFT = RESULT | {"status": "feasible", "objectives": {"cost": 1300}}


@pytest.fixture
def troubled(service):
    """A job that saved a plan, crashed, and then succeeded."""
    queue, job = service.store.queue, add_job(service.store)
    first = queue.claim(job.id, 60)
    queue.renew(first, 60, {"gap": 0.5}, [{"step": "Constructing plans", "seconds": 0.1}])
    queue.save(first, DRAFT, [])
    queue.retry(first, Failure("solver_crashed", "It died."))
    return queue.succeed(queue.claim(job.id, 60), RESULT)


def test_the_events_tell_each_state_and_resume_after_any_of_them(client, troubled):
    path = f"/v1/jobs/{troubled.id}/events"
    response = client.get(path)
    assert response.headers["Content-Type"].startswith("text/event-stream")
    events = events_in(response.text)
    told = [data.get("state", name) for _, name, data in events]
    assert told == ["queued", "running", "progress", "best", "queued", "running", "succeeded"]
    assert events[-1][2]["summary"] == troubled.summary
    for seen, (number, _, _) in enumerate(events, 1):
        rest = client.get(path, headers={"Last-Event-ID": str(number)})
        assert (rest.status_code, events_in(rest.text)) == (200 if events[seen:] else 204, events[seen:])
    assert problem(client.get(path, headers={"Last-Event-ID": "x"}), 422)["errors"][0]["parameter"] == "Last-Event-ID"


def test_the_log_tells_the_story(service, troubled):
    assert [entry["message"] for entry in service.story(troubled.id)] == [
        "Accepted.",
        "Attempt 1 started.",
        "Constructing plans.",
        "Saved the best plan so far: cost 1,300, satisfaction 0.75.",
        "Queued again. It died.",
        "Attempt 2 started.",
        "Succeeded: optimal, cost 12.5, satisfaction 0.75.",
    ]


def test_the_log_names_the_keys_that_asked(service, client):
    first, second = service.new_key(), service.new_key()
    client.headers.update(bearer(first))
    job_id = service.submit()
    client.post(f"/v1/jobs/{job_id}/cancel", headers=bearer(second))
    assert [entry.get("by") for entry in service.story(job_id)] == [first.split("_")[1], second.split("_")[1], None]


@pytest.mark.parametrize("ending", ["revoked", "deleted"])
def test_a_stream_ends_with_its_key_or_its_job(service, client, monkeypatch, ending):
    monkeypatch.setattr(streaming, "_SIGN_OF_LIFE_SECONDS", 0)
    job = add_job(service.store, tenant="acme")
    with client.stream("GET", f"/v1/jobs/{job.id}/events", headers=bearer(service.new_key("acme"))) as stream:
        if ending == "revoked":
            service.store.keys.revoke("acme")
        else:
            service.store.jobs.delete(service.store.jobs.cancel([job.id])[0].id)
        assert [data["state"] for _, _, data in events_in(stream.read().decode())] == ["queued"]


def test_the_best_plan_is_there_from_its_first_save_and_outlasts_a_cancellation(service, client):
    lease = service.store.queue.claim(add_job(service.store).id, 60)
    path = f"/v1/jobs/{lease.job.id}"
    assert "no plan yet" in problem(client.get(f"{path}/best"), 409)["detail"]
    service.store.queue.save(lease, DRAFT, [])
    assert client.post(f"{path}/cancel").json()["best"]["objectives"] == {"cost": 1300}
    assert client.get(f"{path}/best").json() == DRAFT


def test_a_result_without_a_plan_is_no_best_plan(service, client):
    infeasible = RESULT | {"status": "infeasible", "objectives": {}}
    job = service.store.queue.succeed(service.store.queue.claim(add_job(service.store).id, 60), infeasible)
    assert "without a plan" in problem(client.get(f"/v1/jobs/{job.id}/best"), 409)["detail"]
