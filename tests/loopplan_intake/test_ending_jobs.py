from tests.support.jobs import finish
from tests.support.service import problem


def test_a_cancelled_job_never_runs_and_has_no_result(service, client):
    job_id = service.submit()
    assert client.post(f"/v1/jobs/{job_id}/cancel").json()["state"] == "cancelled"
    assert service.finished(job_id)["attempts"] == 0
    assert "cancelled" in problem(client.get(f"/v1/jobs/{job_id}/result"), 409)["detail"]


def test_a_finished_job_can_be_neither_cancelled_nor_stopped(service, client):
    job = finish(service.store, service.submit())
    for verb in ("cancel", "stop"):
        assert "succeeded" in problem(client.post(f"/v1/jobs/{job.id}/{verb}"), 409)["detail"]


def test_a_queued_job_can_be_neither_stopped_nor_deleted(service, client):
    job_id = service.submit()
    assert "Cancel it" in problem(client.post(f"/v1/jobs/{job_id}/stop"), 409)["detail"]
    assert "Cancel it" in problem(client.delete(f"/v1/jobs/{job_id}"), 409)["detail"]


def test_a_deleted_job_is_gone(service, client):
    job = finish(service.store, service.submit())
    response = client.delete(f"/v1/jobs/{job.id}")
    assert (response.status_code, response.content) == (204, b"")
    for part in ("", "/request", "/result"):
        problem(client.get(f"/v1/jobs/{job.id}{part}"), 404)
