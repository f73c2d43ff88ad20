import pytest

import loopplan
from loopplan.files.reading.uploads import XLSX, ZIP
from loopplan.models import MODELS
from tests.support.dashboard import solve_queued
from tests.support.service import problem
from tests.support.sheets import csv_set, workbook

FAULTY = workbook(demand=[["product", "period", "quantity"], [], ["A", 1, -5]])


@pytest.mark.parametrize("model", MODELS)
def test_the_template_is_accepted_as_the_example(client, model):
    template = client.get(f"/v1/models/{model}/example.xlsx")
    assert template.headers["Content-Type"] == XLSX
    job = client.post("/v1/jobs", files={"file": ("plan.xlsx", template.content)}).raise_for_status().json()
    assert client.get(job["links"]["request"]).json() == loopplan.example(model)


@pytest.mark.parametrize(("body", "media_type"), [(workbook(), XLSX), (csv_set(), ZIP)], ids=["workbook", "zip"])
def test_a_file_may_be_the_raw_body_and_a_retry_gives_the_same_job(client, body, media_type):
    headers = {"Content-Type": media_type, "Idempotency-Key": "a"}
    first, again = (client.post("/v1/jobs", content=body, headers=headers) for _ in range(2))
    assert (first.status_code, first.json()["id"]) == (202, again.json()["id"])


@pytest.mark.parametrize("route", ["/v1/jobs", "/v1/validate"])
def test_a_fault_has_its_sheet_row_and_column(client, route):
    [error] = problem(client.post(route, files={"file": ("plan.xlsx", FAULTY)}), 422)["errors"]
    place = {"sheet": "demand", "row": 3, "column": "quantity", "cell": "C3"}
    assert error.items() >= ({"pointer": "/data/demand/0/quantity"} | place).items()


@pytest.mark.parametrize("route", ["/v1/jobs", "/v1/validate"])
def test_what_was_assumed_about_a_file_is_in_the_answer(client, route):
    raw = csv_set(products="product,min_lot\nA,5\nTotal,5\n")
    assert "holds totals" in client.post(route, files={"file": ("plan.zip", raw)}).json()["warnings"][0]


@pytest.mark.parametrize(
    ("files", "detail"),
    [
        ({"upload": ("plan.xlsx", FAULTY)}, "in the form field `file`"),
        ({"file": ("plan.xlsx", FAULTY[:100])}, "'plan.xlsx' is corrupt"),
        ({"file": ("demand.csv", b"product\n")}, "One CSV file is one table"),
    ],
)
def test_an_unusable_upload_is_refused(client, files, detail):
    assert detail in problem(client.post("/v1/jobs", files=files), 422)["detail"]


def test_the_unpacked_limit_is_a_setting(make_service):
    client = make_service(max_unpacked_bytes=1000).client
    answer = client.post("/v1/jobs", files={"file": ("plan.zip", csv_set(demand=" " * 1000))})
    assert "unpacked_bytes limit of 1,000" in problem(answer, 422)["detail"]


def test_what_was_assumed_stays_with_the_job_its_result_its_page_and_its_reruns(service, client):
    raw = csv_set(products="product,min_lot\nA,5\nTotal,5\n")
    job = client.post("/v1/jobs", files={"file": ("plan.zip", raw)}).json()
    rerun = client.post(f"/v1/jobs/{job['id']}/rerun").json()
    solve_queued(service.store)
    for each in (job, rerun):
        assert service.job(each["id"])["warnings"] == service.result(each["id"])["warnings"][:1] == job["warnings"]
        assert "holds totals" in client.get(f"/jobs/{each['id']}").text
