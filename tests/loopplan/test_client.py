import subprocess
import sys

import httpx
import pytest

from loopplan import Client, InvalidRequest, JobFailed, ServiceError
from tests.support.service import small_request
from tests.support.sheets import csv_set, parts_of, rows_of


class Network(httpx.BaseTransport):
    """Reaches a service in this process. Each of `mishaps` replaces one answer, after the service has acted."""

    def __init__(self, service, *mishaps):
        self._service, self._mishaps = httpx.WSGITransport(service.app), list(mishaps)
        self.calls = 0

    def handle_request(self, request):
        self.calls += 1
        response = self._service.handle_request(request)
        response.read()
        mishap = self._mishaps.pop(0) if self._mishaps else response
        if isinstance(mishap, Exception):
            raise mishap
        return mishap


def client_of(service, *mishaps, key=None, **options):
    return Client("http://localhost", key, transport=Network(service, *mishaps), **options)


@pytest.fixture
def pauses(monkeypatch):
    monkeypatch.setattr("loopplan.client.sleep", (taken := []).append)
    return taken


def test_a_job_is_submitted_awaited_and_fetched(service):
    with client_of(service, key=service.new_key()) as client:
        job = client.submit(small_request())
        with pytest.raises(TimeoutError, match="still queued"):
            client.wait(job["id"], timeout=0)
        service.run_jobs()
        assert client.wait(job["id"]) == client.job(job["id"])
        result = client.result(job["id"])
        assert len(client.orders(job["id"])) == len(result["orders"]) > 0
        assert "production_item" in client.orders(job["id"], action="make", erp="erpnext")[0]
        assert "summary" in rows_of(client.workbook(job["id"]))
        assert client.rerun(job["id"], {"name": "Again"})["parent"] == job["id"]


def test_a_lost_answer_is_retried_and_makes_no_second_job(service, pauses):
    mishaps = httpx.ReadError("reset"), httpx.Response(502), httpx.Response(429, headers={"Retry-After": "7"})
    job = client_of(service, *mishaps).submit(small_request())
    assert [each["id"] for each in service.client.get("/v1/jobs").json()["jobs"]] == [job["id"]]
    assert pauses[0] < pauses[1] < pauses[2] == 7


def test_retries_end(service, pauses):
    with pytest.raises(ServiceError, match="Cannot reach http://localhost: refused") as error:
        client_of(service, *[httpx.ConnectError("refused")] * 9, retries=2).job("x")
    assert (error.value.status, len(pauses)) == (None, 2)


def test_a_refusal_is_not_retried(service, pauses):
    service.new_key()
    with pytest.raises(ServiceError, match="unknown or revoked") as error:
        client_of(service, key="wrong").submit(small_request())
    assert (error.value.status, error.value.problem["title"], pauses) == (401, "Unauthorized", [])


def test_an_answer_from_something_else_is_an_error(service):
    with pytest.raises(ServiceError, match="not loopplan's"):
        client_of(service, httpx.Response(200, text="<html>")).job("x")


def test_faults_keep_their_pointers_and_places(service, tmp_path):
    for name, content in parts_of(csv_set(demand="product,period,quantity\nB,1,5\n")).items():
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InvalidRequest) as invalid:
        client_of(service).validate(tmp_path)
    [fault] = invalid.value.faults
    assert fault.path == ("data", "demand", 0, "product")
    assert fault.place == {"sheet": "demand", "row": 2, "column": "product", "cell": "A2"}


def test_solve_raises_for_a_job_without_a_result(service):
    client = client_of(service)
    client.cancel(client.submit(small_request(), idempotency_key="a")["id"])
    with pytest.raises(JobFailed, match="was cancelled") as error:
        client.solve(small_request(), idempotency_key="a")
    assert error.value.job["state"] == "cancelled"


def test_importing_the_library_loads_neither_http_nor_workbook_code():
    check = "import sys, loopplan; print({'httpx', 'xlsxwriter', 'loopplan.files'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", check], capture_output=True, text=True).stdout == "set()\n"
