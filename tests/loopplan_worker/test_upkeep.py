import dataclasses
import threading

import pytest

from loopplan_platform.errors import StoreUnavailable
from loopplan_worker import upkeep
from tests.support.jobs import add_job, finish
from tests.support.servers import Redis


def test_a_message_is_sent_for_each_job_that_could_start_and_no_more(make_service, tmp_path, cleanup):
    service = make_service(broker_url=cleanup.enter_context(Redis(tmp_path)).url, max_running_jobs=2)
    for name in "abcde":
        service.store.workers.report_alive(name, 600)
    for tenant in ("acme", "acme", "acme", "other"):
        add_job(service.store, tenant=tenant)
    for _ in range(2):
        upkeep.wake_workers(service.backend)
        assert service.backend.broker.message_count() == 3


def test_after_an_outage_a_worker_has_a_whole_lease_to_show_that_it_is_alive(service, monkeypatch):
    job = service.store.queue.claim(add_job(service.store).id, 0).job
    pulse, start = upkeep.Pulse(service.backend, "here"), service.store.workers.report_alive("here", 15)

    def state_after(*seconds):
        for second in seconds:
            monkeypatch.setattr(service.store.workers, "report_alive", lambda *_, second=second: start + second)
            pulse.beat()
        return service.job(job.id)["state"]

    assert state_after(0, 5, 10, 100, 105, 110) == "running"
    assert state_after(116) == "queued"


@pytest.mark.parametrize(("days", "kept"), [(None, 1), (1, 1), (1e30, 1), (1e-9, 0)])
def test_retention_deletes_only_when_it_is_set_and_the_job_is_older(service, days, kept):
    finish(service.store, add_job(service.store).id)
    service.backend.settings = dataclasses.replace(service.settings, retention_days=days)
    upkeep.delete_old_jobs(service.backend)
    assert len(service.store.jobs.newest("default", 10)) == kept


def test_a_chore_goes_on_after_any_fault():
    faults, done = [StoreUnavailable("away"), KeyError("a bug")], threading.Event()

    def chore():
        if faults:
            raise faults.pop()
        done.set()

    upkeep.repeat(chore, 0.01, until=done)
    assert done.wait(30)
