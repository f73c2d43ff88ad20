"""What a release stored must still open. The files in tests/released were written by that release, and never change."""

import json
import math
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

import loopplan
from loopplan.files.reading.uploads import read_path
from loopplan_platform.store.tables import plan_parts
from tests.support.dashboard import pages_from, solve_queued, solved, text_of
from tests.support.service import bearer

FORMAT_1 = Path(__file__).parent / "released" / "1"
REQUEST, RESULT = (
    json.loads((FORMAT_1 / f"closed_loop_mrp.{kind}.json").read_text()) for kind in ("request", "result")
)


@pytest.mark.parametrize("given", [REQUEST, read_path(FORMAT_1 / "closed_loop_mrp.xlsx")], ids=["json", "workbook"])
def test_a_request_keeps_its_optimum_and_every_column_of_its_result(given):
    result = loopplan.solve(given)
    assert result["objectives"]["cost"] == pytest.approx(RESULT["objectives"]["cost"], rel=1e-4)
    for table, rows in RESULT["plan"].items():
        assert list(result["plan"][table][0])[: len(rows[0])] == list(rows[0]), table
    assert result["indicators"].keys() >= RESULT["indicators"].keys()
    assert result["breakdown"]["cost"].keys() >= RESULT["breakdown"]["cost"].keys()


def test_a_stored_result_opens_on_every_page_and_in_every_download(service):
    old, new = solved(service.store, REQUEST, RESULT), solved(service.store, REQUEST)
    with service.store.database.write() as connection:
        connection.execute(plan_parts.delete().filter_by(job_id=old))
    answers = pages_from(service.client, f"/jobs/{old}", with_ids=True)
    assert {"item", "resource", "supply"} <= {address.partition("?")[0].rpartition("/")[2] for address in answers}
    downloads = ("result.xlsx", "orders.csv?for=odoo&action=make", "plan/recovery", "plan/product_stock.csv")
    others = [
        *(f"/v1/jobs/{old}/{each}" for each in downloads),
        f"/v1/compare?jobs={old},{new}",
        f"/compare?jobs={old},{new}",
    ]
    answers |= {address: service.client.get(address) for address in others}
    assert {address: answer.status_code for address, answer in answers.items() if answer.status_code != 200} == {}
    assert "Not enough capacity on assembly" in text_of(answers[f"/jobs/{old}"])


def test_a_stored_result_can_be_traced():
    rows = loopplan.trace(REQUEST, RESULT, item="cartridge", period=2)
    assert sum(row["quantity"] for row in rows if row["level"] == 1) == pytest.approx(200)


def without_additions(now, then):
    """An answer of today, less the members that the release did not have."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {name: without_additions(now[name], then[name]) for name in then if name in now}
    if isinstance(now, list) and isinstance(then, list):
        return [without_additions(*pair) for pair in zip(now, then, strict=True)]
    return now


def test_a_database_opens_whole_through_the_migrations_and_its_work_goes_on(make_service, database_url):
    kind, _, path = database_url.partition("://")
    dump, then = (FORMAT_1 / f"{kind}.sql").read_text(), json.loads((FORMAT_1 / f"{kind}.json").read_text())
    if kind == "sqlite":
        with closing(sqlite3.connect(path[1:])) as connection:
            connection.executescript(dump)
    else:
        with psycopg.connect(database_url) as connection:
            # PostgreSQL 18 wrote the dump, and before 17 that setting is unknown.
            connection.execute(dump.replace("SET transaction_timeout = 0;", ""))
    service = make_service(database_url=database_url)
    assert service.client.get("/v1/jobs", headers=bearer(then["revoked_key"])).status_code == 401
    service.client.headers.update(bearer(then["key"]))

    for path, answer in then["answers"].items():
        assert without_additions(service.client.get(path).json(), answer) == answer, path
    jobs = {job["state"]: job["id"] for job in then["answers"]["/v1/jobs"]["jobs"]}
    assert jobs.keys() == {"queued", "running", "succeeded", "failed", "cancelled"}
    for state in ("succeeded", "failed", "cancelled"):
        assert service.story(jobs[state])[-1]["state"] == state
        assert f'"state": "{state}"' in service.client.get(f"/v1/jobs/{jobs[state]}/events").text
    assert service.client.get(f"/v1/jobs/{jobs['succeeded']}/best").json()["status"] == "optimal"
    assert service.metric("loopplan_jobs_finished_total") == 5

    request, headers, job_id = then["retry"]
    assert service.submit(request, headers=headers) == job_id
    assert service.store.callbacks.claim_due(60).job.id == jobs["cancelled"]
    service.store.queue.retry_expired(math.inf)
    solve_queued(service.store)
    assert [service.finished(jobs[state])["state"] for state in ("queued", "running")] == ["succeeded"] * 2
