import pytest

from tests.support.dashboard import solved
from tests.support.jobs import add_job, finish
from tests.support.service import problem, small_request


def compare(service, *job_ids):
    return service.client.get("/v1/compare", params={"jobs": ",".join(job_ids)})


def test_two_jobs_side_by_side(service):
    ids = [
        solved(service.store, small_request(method={"name": "crisp", "objective": name})) for name in ("cost", "co2")
    ]
    cheapest, cleanest = (service.result(job_id)["objectives"] for job_id in ids)
    compared = compare(service, *ids).raise_for_status().json()
    assert [(job["id"], job["status"]) for job in compared["jobs"]] == [(job_id, "optimal") for job_id in ids]
    cost = compared["objectives"]["cost"]
    assert cost["values"] == [cheapest["cost"], cleanest["cost"]]
    assert cost["differences"][1] > 0 > compared["objectives"]["co2"]["differences"][1]
    parts = [line["differences"][1] for line in compared["breakdown"]["cost"].values()]
    assert sum(parts) == pytest.approx(cost["differences"][1])


def test_only_the_caller_s_own_results_can_be_compared(service):
    own, foreign = (finish(service.store, add_job(service.store, tenant=name).id).id for name in ("default", "other"))
    assert "2 to 10" in problem(compare(service, own), 422)["detail"]
    problem(compare(service, own, foreign), 404)
    problem(compare(service, own, service.submit()), 409)
