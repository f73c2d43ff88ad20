"""Whose job starts next, on SQLite and on PostgreSQL."""

from tests.support.jobs import RESULT, add_job, race


def queue_up(store, *names):
    """`a1` is a job of the tenant a. `a2!` is urgent, and `a3?` can wait."""
    for name in names:
        add_job(store, tenant=name[0], name=name[:2], priority={"!": "high", "?": "low"}.get(name[-1], "normal"))


def one_by_one(store):
    while lease := store.queue.claim_next(60):
        yield store.queue.succeed(lease, RESULT).name


def test_tenants_take_turns_and_priority_orders_only_a_tenants_own_jobs(store):
    queue_up(store, "a1?", "a2", "a3!", "a4!", "b1?", "b2?", "c1")
    assert list(one_by_one(store)) == ["a3", "b1", "c1", "a4", "b2", "a2", "a1"]


def test_a_tenant_gains_nothing_by_long_jobs(store):
    queue_up(store, "a1", "a2", "b1", "b2", "b3")
    assert store.queue.claim_next(60).job.name == "a1"
    assert list(one_by_one(store)) == ["b1", "b2", "b3", "a2"]


def test_racing_workers_keep_to_a_tenants_cap_and_serve_the_others(store, database_url):
    queue_up(store, "a1", "a2", "a3", "a4", "b1")
    leases = [lease for lease in race(database_url, lambda each: each.queue.claim_next(60, most_running=2)) if lease]
    assert sorted(lease.job.name for lease in leases) == ["a1", "a2", "b1"]
    assert store.queue.startable(most_running=2) == 0
    assert store.queue.claim(store.jobs.newest("a", 1)[0].id, 60, most_running=2) is None
    store.jobs.cancel([lease.job.id for lease in leases])
    assert store.queue.startable(most_running=2) == 2
