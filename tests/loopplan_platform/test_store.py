"""The store's promises, on SQLite and on PostgreSQL."""

import json
import math
from datetime import timedelta

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy.exc import IntegrityError

from loopplan_platform.errors import SetupError
from loopplan_platform.store import events, tables
from loopplan_platform.store.jobs import QueueFull, insert_jobs
from loopplan_platform.store.migrations import current_revision, latest_revision, migrate
from loopplan_platform.store.queue import Failure
from loopplan_platform.store.records import now
from tests.support.jobs import RESULT, add_job, finish, race, submission

EXPIRED = -1
CRASH = Failure("solver_crashed", "It died.")


def test_the_migrations_build_exactly_the_tables_that_the_code_uses(store):
    with store.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.schema) == []
    assert current_revision(store.database) == latest_revision()


def test_a_database_from_a_later_release_is_left_alone(store):
    with store.database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(SetupError, match="later release"):
        migrate(store.database)


def test_a_transaction_that_fails_leaves_nothing(store):
    def insert_twice(new):
        with store.database.write() as connection:
            insert_jobs(connection, [new], max_queued=9)
            insert_jobs(connection, [new], max_queued=9)

    with pytest.raises(IntegrityError):
        insert_twice(submission())
    assert store.jobs.newest("default", 10) == []


def test_a_job_comes_back_as_it_went_in_whatever_its_text(store):
    awkward = "nul \x00 half a pair \ud800 '; DROP TABLE jobs; -- é"
    job = add_job(store, name=awkward, reference=awkward, metadata={awkward: [1, None]})
    assert store.jobs.get("default", job.id) == job
    assert store.jobs.newest("default", 10, reference=awkward) == [job]
    assert store.jobs.get("default", awkward) is None


def test_a_tenant_sees_only_its_own_jobs_newest_first(store):
    ours = [add_job(store, tenant="acme") for _ in range(3)]
    theirs = add_job(store, tenant="other")
    assert store.jobs.newest("acme", 10) == ours[::-1]
    assert store.jobs.newest("acme", 10, before=ours[1].id) == [ours[0]]
    assert store.jobs.get("acme", theirs.id) is None


def test_racing_submissions_with_one_key_make_one_job(store, database_url):
    jobs = race(database_url, lambda each: add_job(each, idempotency_key="order-7"))
    assert {job.id for job in jobs} == {job.id for job in store.jobs.newest("default", 10)}
    assert len({job.id for job in jobs}) == 1
    assert add_job(store, tenant="other", idempotency_key="order-7").id != jobs[0].id


def test_a_full_queue_refuses_new_jobs_but_answers_a_retry(store):
    first = store.jobs.add(submission(idempotency_key="a"), max_queued=1)
    with pytest.raises(QueueFull):
        store.jobs.add(submission(), max_queued=1)
    assert store.jobs.add(submission(idempotency_key="a"), max_queued=1) == first
    assert store.jobs.add(submission(tenant="other"), max_queued=1).tenant == "other"


def test_of_racing_workers_one_gets_the_job(store, database_url):
    job = add_job(store)
    leases = race(database_url, lambda each: each.queue.claim(job.id, 60))
    assert [lease.job.attempts for lease in leases if lease] == [1]


def test_of_racing_sweepers_one_takes_the_job_back(store, database_url):
    store.queue.claim(add_job(store).id, EXPIRED)
    assert sum(map(len, race(database_url, lambda each: each.queue.retry_expired(math.inf)))) == 1


def test_a_renewed_lease_does_not_expire(store):
    lease = store.queue.claim(add_job(store).id, EXPIRED)
    store.queue.renew(lease, 60, {"solves_done": 1})
    assert store.queue.retry_expired(store.workers.report_alive("here", 1)) == []
    assert store.queue.check(lease).progress == {"solves_done": 1}


def test_a_worker_that_lost_its_lease_cannot_write(store):
    job = add_job(store)
    lost = store.queue.claim(job.id, EXPIRED)
    assert [each.state for each in store.queue.retry_expired(math.inf)] == ["queued"]
    held = store.queue.claim(job.id, 60)

    assert store.queue.check(lost) is None
    assert store.queue.succeed(lost, RESULT | {"status": "feasible"}) is None
    assert store.queue.fail(lost, CRASH) is None
    assert store.queue.retry(lost, CRASH) is None
    store.queue.hand_back(lost)
    store.queue.save(lost, RESULT, [])
    store.queue.renew(lost, 60, {"solves_done": 9})
    assert store.queue.check(held) == held.job

    assert store.queue.succeed(held, RESULT).attempts == 2
    assert store.queue.succeed(held, RESULT | {"status": "feasible"}) is None
    assert json.loads(store.jobs.result_text(job.id)) == RESULT


def test_the_third_lost_attempt_fails_the_job(store):
    job, states = add_job(store), []
    while store.queue.claim(job.id, EXPIRED):
        states += [each.state for each in store.queue.retry_expired(math.inf)]
    assert states == ["queued", "queued", "failed"]
    assert store.jobs.get("default", job.id).error["code"] == "worker_lost"


def test_a_job_whose_last_attempt_is_lost_ends_with_the_plan_that_it_saved(store):
    job = add_job(store)
    store.queue.save(store.queue.claim(job.id, EXPIRED), RESULT | {"status": "feasible"}, [[0, 12.5], {}])
    for _ in range(2):
        store.queue.retry_expired(math.inf)
        assert store.queue.claim(job.id, EXPIRED).job.best["objectives"] == RESULT["objectives"]
    [ended] = store.queue.retry_expired(math.inf)
    assert (ended.state, ended.summary["status"], ended.error) == ("succeeded", "feasible", None)
    assert "worker stopped answering" in json.loads(store.jobs.result_text(job.id))["warnings"][0]
    assert store.queue.saved_plan(job.id) is None
    assert store.counters.totals()["loopplan_jobs_cut_short_total", "worker_lost"] == 1


def test_a_job_keeps_only_the_latest_of_its_many_events(store, monkeypatch):
    monkeypatch.setitem(events._LATEST_KEPT, events.Kind.STEP, 2)
    lease = store.queue.claim(add_job(store).id, 60)
    for number in range(4):
        store.queue.renew(lease, 60, {"gap": number}, [{"step": number}])
    kept = [(each.number, each.details) for each in store.events.of(lease.job, after=1)]
    assert kept == [(6, {"step": 2}), (8, {"step": 3}), (9, {"gap": 3})]


def test_a_job_that_is_handed_back_keeps_all_its_attempts(store):
    job = add_job(store)
    store.queue.hand_back(store.queue.claim(job.id, 60))
    assert store.jobs.get("default", job.id) == job


def test_a_cancelled_job_can_be_neither_claimed_nor_finished(store):
    queued, running = add_job(store), add_job(store)
    lease = store.queue.claim(running.id, 60)
    assert len(store.jobs.cancel([queued.id, running.id])) == 2
    assert store.queue.claim(queued.id, 60) is None
    assert store.queue.succeed(lease, RESULT) is None
    assert store.jobs.result_text(running.id) is None
    assert store.jobs.cancel([running.id]) == []


def test_only_a_finished_job_is_deleted_and_its_documents_go_with_it(store):
    job = add_job(store)
    assert not store.jobs.delete(job.id)
    finish(store, job.id)
    assert store.jobs.delete(job.id)
    assert (store.jobs.request_text(job.id), store.jobs.result_text(job.id)) == (None, None)


def test_retention_spares_recent_and_unfinished_jobs_and_those_with_a_callback_to_send(store):
    old, queued, calling = add_job(store), add_job(store), add_job(store, callback_url="https://erp.example/hook")
    finish(store, old.id)
    finish(store, calling.id)
    assert store.jobs.delete_finished_before(now() - timedelta(hours=1), 10) == 0
    assert store.jobs.delete_finished_before(now(), 10) == 1
    assert [job.id for job in store.jobs.newest("default", 10)] == [calling.id, queued.id]


def test_a_callback_is_claimed_once_and_comes_due_again_if_its_sender_dies(store, database_url):
    finish(store, add_job(store, callback_url="https://erp.example/hook").id)
    assert store.callbacks.claim_due(EXPIRED).attempt == 1
    [claimed] = filter(None, race(database_url, lambda each: each.callbacks.claim_due(60)))
    assert (claimed.attempt, claimed.job.state) == (2, "succeeded")
    store.callbacks.close(claimed, "The receiver answered 200.", delivered=True)
    assert store.callbacks.count() == 0


def test_counts_from_racing_writers_add_up(store, database_url):
    race(database_url, lambda each: finish(each, add_job(each).id))
    totals = store.counters.totals()
    assert totals["loopplan_jobs_finished_total", "succeeded", "lot_sizing"] == 8
    assert totals["loopplan_satisfaction", "lot_sizing", "crisp", "sum"] == 6


def test_the_load_counts_unfinished_jobs_and_live_workers(store):
    add_job(store)
    store.queue.claim(add_job(store).id, 60)
    finish(store, add_job(store).id)
    store.workers.report_alive("here", 60)
    store.workers.report_alive("gone", EXPIRED)
    store.workers.forget_dead()
    load = store.queue.load()
    assert load.counts == {("queued", "lot_sizing"): 1, ("running", "lot_sizing"): 1}
    assert 0 <= load.oldest_wait_seconds < 300
    assert store.workers.count() == 1


def test_keys_are_stored_as_digests_and_a_revoked_one_still_closes_the_service(store):
    assert not store.keys.exist()
    token = store.keys.create("acme")
    with store.database.read() as connection:
        assert token[-48:] not in str(connection.execute(tables.api_keys.select()).all())
    key = store.keys.by_token(token)
    assert (key.tenant, store.keys.by_token(token[:-1])) == ("acme", None)
    assert store.keys.revoke(key.id) == 1
    assert (store.keys.by_token(token), store.keys.by_id(key.id), store.keys.exist()) == (None, None, True)


def test_a_rush_of_jobs_into_a_roomy_queue_is_stored_whole_and_without_duplicates(store, monkeypatch):
    monkeypatch.setattr("loopplan_platform.store.jobs._TRUSTED_SECONDS", 3600)
    fields = [{}, {"metadata": {"a": [1]}, "name": "Second", "idempotency_key": "k"}, {"idempotency_key": "k"}]
    first, second, repeat = (store.jobs.add(submission(**each), max_queued=10_000) for each in fields)
    assert store.jobs.newest("default", 10) == [second, first]
    assert (repeat.id, store.jobs.request_text(second.id)) == (second.id, "{}")
    assert store.queue.claim(second.id, 60).job.metadata == {"a": [1]}
