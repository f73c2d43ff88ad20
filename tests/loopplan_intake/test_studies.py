from concurrent.futures import ThreadPoolExecutor

import pytest

from loopplan_platform.store.queue import Failure
from loopplan_platform.store.records import now
from loopplan_worker.upkeep import delete_old_jobs
from tests.support.dashboard import solve_queued
from tests.support.jobs import finish
from tests.support.service import bearer, problem
from tests.support.studies import satisfactions, su_study, submitted

THREE_RUNS = su_study({"field": "data.due_days", "values": [7, 9, 15]})


def current(service, study):
    return service.client.get(study["links"]["self"]).raise_for_status().json()


def stored(service):
    return [len(service.client.get(f"/v1/{kind}").json()[kind]) for kind in ("studies", "jobs")]


def test_su_s_table_7_from_a_study_of_demand(service):
    study = submitted(service, su_study({"field": "data.demand", "scale": [0.94, 0.97, 1, 1.03, 1.06]}))
    assert (study["state"], study["progress"]) == ("queued", {"runs_done": 0, "runs_expected": 5})
    solve_queued(service.store)
    study = current(service, study)
    assert satisfactions(study) == [0.9530, 0.8885, 0.8211, 0.6682, 0.4740]
    assert (study["state"], study["progress"]["runs_done"]) == ("succeeded", 5)
    first = study["runs"][0]
    assert first["parameters"] == {"data.demand": 0.94}
    assert first["objectives"] == service.result(first["job"])["objectives"]
    assert study["finished_at"] == max(service.job(run["job"])["finished_at"] for run in study["runs"])


def test_a_wrong_field_or_one_faulty_combination_stores_nothing(service):
    for vary, pointer in (
        ({"field": "data.demnd", "scale": [1]}, "/vary/0/field"),
        ({"field": "data.lines.yield", "scale": [1, 1.2]}, "/request/data/lines/1/yield"),
    ):
        [error] = problem(service.client.post("/v1/studies", json=su_study(vary)), 422)["errors"]
        assert error["pointer"] == pointer
    assert stored(service) == [0, 0]


def test_a_study_that_does_not_fit_the_queue_stores_nothing(make_service, database_url):
    service = make_service(max_queued_jobs=3, database_url=database_url)
    service.submit()
    problem(service.client.post("/v1/studies", json=THREE_RUNS), 429)
    never_fits = su_study({"field": "data.demand", "scale": [1, 2, 3, 4]})
    assert "LOOPPLAN_MAX_QUEUED_JOBS" in problem(service.client.post("/v1/studies", json=never_fits), 422)["detail"]
    assert stored(service) == [0, 1]


def test_racing_retries_make_one_study(make_service, database_url):
    service, key = make_service(database_url=database_url), {"Idempotency-Key": "week 12"}
    with ThreadPoolExecutor(6) as pool:
        ids = set(pool.map(lambda _: submitted(service, THREE_RUNS, headers=key)["id"], range(6)))
    assert (len(ids), stored(service)) == (1, [1, 3])
    problem(service.client.post("/v1/studies", json=THREE_RUNS | {"name": "Another"}, headers=key), 422)


def test_cancel_keeps_what_has_finished_and_delete_removes_the_jobs(make_service, database_url):
    service = make_service(database_url=database_url)
    study = submitted(service, THREE_RUNS)
    own, jobs = study["links"]["self"], [run["job"] for run in study["runs"]]
    finish(service.store, jobs[0])
    assert current(service, study)["state"] == "running"
    problem(service.client.delete(own), 409)

    cancelled = service.client.post(f"{own}/cancel").json()
    assert cancelled["state"] == "cancelled"
    assert [run["state"] for run in cancelled["runs"]] == ["succeeded", "cancelled", "cancelled"]
    problem(service.client.post(f"{own}/cancel"), 409)

    service.client.delete(f"/v1/jobs/{jobs[0]}").raise_for_status()
    gone = current(service, study)["runs"][0]
    assert (gone["parameters"], gone["job"], gone["status"]) == ({"data.due_days": 7}, None, None)
    assert service.client.delete(own).status_code == 204
    problem(service.client.get(own), 404)
    assert stored(service) == [0, 0]


def test_a_failed_run_fails_the_study_only_once_the_others_have_ended(service):
    study = submitted(service, THREE_RUNS)
    first, *others = (run["job"] for run in study["runs"])
    service.store.queue.fail(service.store.queue.claim(first, 60), Failure("solver_hung", "It hung."))
    assert current(service, study)["state"] == "running"
    for job_id in others:
        finish(service.store, job_id)
    study = current(service, study)
    assert (study["state"], study["runs"][0]["error"]["code"]) == ("failed", "solver_hung")


@pytest.mark.parametrize(("method", "rest"), [("GET", ""), ("POST", "/cancel"), ("DELETE", "")])
def test_a_study_is_its_tenant_s_own(service, method, rest):
    ours, theirs = (bearer(service.new_key(name)) | {"Idempotency-Key": "same"} for name in ("acme", "other"))
    study = submitted(service, THREE_RUNS, headers=ours)
    problem(service.client.request(method, study["links"]["self"] + rest, headers=theirs), 404)
    assert service.client.get("/v1/studies", headers=theirs).json()["studies"] == []
    assert submitted(service, THREE_RUNS, headers=theirs)["id"] != study["id"]


def test_studies_are_listed_newest_first_in_pages(service):
    ids = [submitted(service, THREE_RUNS)["id"] for _ in range(3)]
    first = service.client.get("/v1/studies", params={"limit": 2}).json()
    second = service.client.get("/v1/studies", params={"limit": 2, "cursor": first["next"]}).json()
    assert [study["id"] for study in first["studies"] + second["studies"]] == ids[::-1]
    assert second["next"] is None


def test_retention_removes_a_study_with_its_last_job(make_service):
    service = make_service(retention_days=1e-12)
    old, waiting = submitted(service, THREE_RUNS), submitted(service, THREE_RUNS)
    service.client.post(old["links"]["self"] + "/cancel").raise_for_status()
    finish(service.store, waiting["runs"][0]["job"])
    delete_old_jobs(service.backend)
    assert [study["id"] for study in service.client.get("/v1/studies").json()["studies"]] == [waiting["id"]]


def test_retention_spares_the_finished_runs_of_a_study_that_is_still_running(make_service, database_url):
    service = make_service(database_url=database_url)
    first, second = (
        run["job"] for run in submitted(service, su_study({"field": "data.demand", "scale": [1, 2]}))["runs"]
    )
    finish(service.store, first)
    assert service.store.jobs.delete_finished_before(between := now(), 10) == 0
    finish(service.store, second)
    assert [service.store.jobs.delete_finished_before(moment, 10) for moment in (between, now())] == [0, 2]
