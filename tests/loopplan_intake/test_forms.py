import json

import pytest

import loopplan
from tests.support.dashboard import HOSTILE, late_order, queued, solved, text_of
from tests.support.service import problem


def places(response, status=422):
    return [error["place"] for error in problem(response, status)["errors"]]


def test_an_example_becomes_a_job(service):
    page = service.client.post("/examples", data={"model": "lot_sizing"}).headers["Location"]
    assert service.client.get(f"/v1{page}/request").json() == loopplan.example("lot_sizing")
    problem(service.client.post("/examples", data={"model": "x"}), 422)


def test_a_fault_in_an_upload_is_told_with_its_place(client):
    request = late_order()
    request["data"]["demand"][1]["product"] = HOSTILE
    upload = {"file": ("week.json", json.dumps(request))}
    assert places(client.post("/new", files=upload)) == ["data \u203a demand \u203a row 2 \u203a product"]

    without_script = client.post("/new", files=upload, headers={"Accept": "text/html,*/*;q=0.8"})
    assert without_script.status_code == 422
    assert "Unknown product '<img src=x" in text_of(without_script)
    assert "<img" not in without_script.text


def test_a_rerun_is_shown_beside_its_parent(service):
    parent = solved(service.store, late_order())
    response = service.client.post(f"/jobs/{parent}/adjust", data={"method": "alpha_sweep", "name": "Careful"})
    rerun = service.client.get("/v1/jobs").json()["jobs"][0]
    assert (rerun["parent"], rerun["method"], rerun["name"]) == (parent, "alpha_sweep", "Careful")
    assert (response.status_code, response.headers["Location"]) == (303, f"/compare?jobs={parent},{rerun['id']}")
    problem(service.client.post(f"/jobs/{parent}/adjust", data={"method": "soft_constraints"}), 422)


def test_a_job_is_cancelled_run_again_and_deleted(service):
    job_id = queued(service.store, late_order())
    problem(service.client.post(f"/jobs/{job_id}/delete"), 409)
    for _ in range(2):
        assert service.client.post(f"/jobs/{job_id}/cancel").headers["Location"] == f"/jobs/{job_id}"
    again = service.client.post(f"/jobs/{job_id}/adjust").headers["Location"]
    assert service.client.get(f"/v1{again}/request").json() == late_order()
    assert service.client.post(f"/jobs/{job_id}/delete").headers["Location"] == "/"
    problem(service.client.get(f"/v1/jobs/{job_id}"), 404)


def test_a_study_is_started_cancelled_and_deleted(service):
    form = {"field": ["data.demand.quantity", ""], "how": ["percent"] * 2, "levels": ["-6%, 0, +10", "1"]}
    page = service.client.post(f"/jobs/{solved(service.store, late_order())}/what-if", data=form).headers["Location"]
    assert [vary["scale"] for vary in service.client.get(f"/v1{page}").json()["vary"]] == [[0.94, 1, 1.1]]
    service.client.post(f"{page}/cancel")
    assert service.client.get(f"/v1{page}").json()["state"] == "cancelled"
    service.client.post(f"{page}/delete")
    problem(service.client.get(f"/v1{page}"), 404)


@pytest.mark.parametrize("how", ["percent", "values"])
@pytest.mark.parametrize("levels", ["", "a lot", "-150", "nan", "inf"])
def test_wrong_levels_of_a_study_are_faults_of_their_entry(service, how, levels):
    form = {"field": "data.resources.capacity", "how": how, "levels": levels}
    refusal = problem(service.client.post(f"/jobs/{queued(service.store, late_order())}/what-if", data=form), 422)
    assert {error["pointer"][:7] for error in refusal["errors"]} == {"/vary/0"}


@pytest.mark.parametrize("headers", [{"Origin": "https://other.example"}, {"Sec-Fetch-Site": "cross-site"}])
def test_forms_from_another_site_are_refused(service, headers):
    key = service.new_key()
    problem(service.client.post("/sign-in", data={"key": key}, headers=headers), 403)
    service.client.post("/sign-in", data={"key": key})
    problem(service.client.post("/examples", data={"model": "lot_sizing"}, headers=headers), 403)
    assert service.client.get("/v1/jobs").json()["jobs"] == []


@pytest.mark.parametrize(
    "wanted", ["//other.example", "/\\other.example", "/\t/other.example", "https://other.example"]
)
def test_signing_in_leads_only_to_our_own_pages(service, wanted):
    assert service.client.post("/sign-in", data={"key": service.new_key(), "next": wanted}).headers["Location"] == "/"
