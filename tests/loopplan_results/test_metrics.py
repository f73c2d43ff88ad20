import sqlite3
from contextlib import closing
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from tests.support.jobs import add_job, finish
from tests.support.service import bearer, small_request


def test_jobs_are_counted_by_state_as_they_come_and_go(service, client):
    _, running, kept, deleted = (add_job(service.store).id for _ in range(4))
    service.store.queue.claim(running, 60)
    finish(service.store, kept)
    finish(service.store, deleted)
    client.delete(f"/v1/jobs/{deleted}")
    states = ("queued", "running", "succeeded", "failed")
    assert [service.metric("loopplan_jobs", state=state, model="lot_sizing") for state in states] == [1, 1, 1, 0]
    assert service.metric("loopplan_jobs_finished_total", state="succeeded") == 2
    assert service.metric("loopplan_queue_depth") == 1
    assert service.metric("loopplan_queue_oldest_wait_seconds") > 0
    assert (service.metric("loopplan_database_up"), service.metric("loopplan_broker_up")) == (1, 0)


def test_a_result_falls_in_the_buckets_at_and_above_its_value(service):
    finish(service.store, add_job(service.store).id)
    buckets = [service.metric("loopplan_satisfaction_bucket", le=bound) for bound in ("0.7", "0.8", "1.0", "+Inf")]
    assert buckets == [0, 1, 1, 1]
    assert service.metric("loopplan_satisfaction_sum", model="lot_sizing", method="crisp") == 0.75
    assert service.metric("loopplan_solve_gap_bucket", le="0.0") == 1
    assert service.metric("loopplan_solve_seconds_count") == 1


def test_calls_are_counted_by_route_and_no_tenants_data_shows(service, client):
    client.headers.update(bearer(service.new_key("tenant-name")))
    job_id = service.submit(small_request(name="job-name", reference="job-reference"))
    service.job(job_id)
    client.get("/some-path")
    assert service.metric("loopplan_http_requests_total", route="/v1/jobs/<job_id>", status="200") == 1
    text = client.get("/metrics").text
    assert [word for word in ("tenant-name", "job-name", "job-reference", job_id, "some-path") if word in text] == []


def test_the_operations_page_lists_every_metric(client):
    page = (Path(__file__).parents[2] / "docs/operations.md").read_text()
    families = text_string_to_metric_families(client.get("/metrics").text)
    names = [family.name + ("_total" if family.type == "counter" else "") for family in families]
    assert len(names) > 10
    assert [name for name in names if f"`{name}`" not in page] == []


def test_a_locked_sqlite_database_gives_503_and_readiness_says_so(make_service, tmp_path):
    service = make_service(database_url=f"sqlite:///{tmp_path}/jobs.db?timeout=0.1", metrics_token="scrape")
    with closing(sqlite3.connect(tmp_path / "jobs.db")) as holder:
        holder.execute("BEGIN IMMEDIATE")
        service.assert_refuses_jobs("locked")
        assert service.metric("loopplan_database_up") == 0
    assert service.submit()
