import csv
import json
import threading

import pytest

import loopplan
from loopplan.models import MODELS
from tests.support.jobs import add_job, finish
from tests.support.service import problem, small_request


def listed(client, **parameters):
    return [job["id"] for job in client.get("/v1/jobs", params=parameters).json()["jobs"]]


def test_pages_hold_each_job_once_even_while_new_ones_arrive(service, client):
    job_ids = [add_job(service.store).id for _ in range(4)]
    first = client.get("/v1/jobs?limit=2").json()
    add_job(service.store)
    second = client.get("/v1/jobs", params={"limit": 2, "cursor": first["next"]}).json()
    assert [job["id"] for job in first["jobs"] + second["jobs"]] == job_ids[::-1]
    assert second["next"] is None


def test_filters_combine(service, client):
    done, waiting, _ = (add_job(service.store, reference=reference).id for reference in ("PO-7", "PO-7", "PO-8"))
    finish(service.store, done)
    add_job(service.store, model="another", reference="PO-7")
    assert listed(client, reference="PO-7", model="lot_sizing") == [waiting, done]
    assert listed(client, state="succeeded") == [done]


def test_every_bad_parameter_is_named(client):
    errors = problem(client.get("/v1/jobs?state=done&limit=0&cursor=x&refrence=1"), 422)["errors"]
    details = {error["parameter"]: error["detail"] for error in errors}
    assert details.keys() == {"state", "limit", "cursor", "refrence"}
    assert "Did you mean 'reference'?" in details["refrence"]


def test_waiting_ends_when_the_job_does_or_the_time_is_up(service):
    job_id = service.submit()
    assert service.job(job_id, wait=0.05)["state"] == "queued"
    threading.Timer(0.2, finish, (service.store, job_id)).start()
    summary = service.job(job_id, wait=1000)["summary"]
    assert summary == {"status": "optimal", "objectives": {"cost": 12.5}, "satisfaction": 0.75}
    for wait in ("nan", "-1", "soon"):
        problem(service.client.get(f"/v1/jobs/{job_id}?wait={wait}"), 422)


@pytest.mark.parametrize("part", ["result", "satisfaction", "plan/any", "plan/any.csv"])
def test_there_is_no_result_before_the_job_has_succeeded(service, client, part):
    assert "still queued" in problem(client.get(f"/v1/jobs/{service.submit()}/{part}"), 409)["detail"]


def test_the_parts_of_a_result_agree_with_the_whole_and_ids_stay_text_in_csv(service, client):
    example = loopplan.example("lot_sizing")
    component = json.dumps(example["data"]["components"][0]["component"])
    job_id = service.solve(json.loads(json.dumps(example).replace(component, '"=1+1"')))
    result = service.result(job_id)
    assert client.get(f"/v1/jobs/{job_id}/satisfaction").json() == {
        key: result[key] for key in ("satisfaction", "runs", "stress")
    }
    cells = set()
    for name, rows in result["plan"].items():
        assert client.get(f"/v1/jobs/{job_id}/plan/{name}").json() == rows
        lines = client.get(f"/v1/jobs/{job_id}/plan/{name}.csv").content.decode("utf-8-sig").splitlines()
        assert len(lines) == len(rows) + 1
        cells.update(*csv.reader(lines))
    assert "'=1+1" in cells
    assert "=1+1" not in cells
    assert f"Did you mean '{name}'?" in problem(client.get(f"/v1/jobs/{job_id}/plan/{name}x"), 404)["detail"]


def test_an_infeasible_request_is_a_job_that_succeeded_with_a_diagnosis_and_empty_tables(service, client):
    request = small_request()
    request["data"]["due_days"] = 0.001
    job_id = service.solve(request)
    assert service.job(job_id)["summary"]["status"] == "infeasible"
    assert service.result(job_id)["diagnosis"]["conflicts"]
    table = MODELS["lot_sizing"].tables[0]
    assert client.get(f"/v1/jobs/{job_id}/plan/{table.name}").json() == []
    assert table.columns[0] in client.get(f"/v1/jobs/{job_id}/plan/{table.name}.csv").text


@pytest.mark.parametrize("name", MODELS)
def test_each_model_is_listed_with_a_schema_and_an_example_that_is_valid(client, name):
    assert name in [model["name"] for model in client.get("/v1/models").json()["models"]]
    assert client.get(f"/v1/models/{name}").json()["schema"]["type"] == "object"
    assert client.post("/v1/validate", json=client.get(f"/v1/models/{name}/example").json()).status_code == 200


def test_unknown_things_are_problems_too(client):
    assert "Did you mean 'lot_sizing'?" in problem(client.get("/v1/models/lotsizing"), 404)["detail"]
    problem(client.get("/v1/nothing"), 404)
    problem(client.get("/v1/jobs/%00"), 404)
    assert "POST" in client.put("/v1/jobs").headers["Allow"]


def test_a_fault_of_ours_tells_the_caller_only_its_request_id(service, monkeypatch, caplog):
    monkeypatch.setattr(service.store.jobs, "newest", lambda *_: {}["a private detail"])
    response = service.client.get("/v1/jobs", headers={"X-Request-Id": "call-7"})
    assert problem(response, 500)["request_id"] == response.headers["X-Request-Id"] == "call-7"
    assert "a private detail" not in response.text
    assert "a private detail" in caplog.text
