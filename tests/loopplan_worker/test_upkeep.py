import dataclasses
import threading

import pytest

from loopplan_platform.errors import StoreUnavailable
from loopplan_worker import upkeep
from tests.support.jobs import add_job, finish
from tests.support.processes import wait_for
from tests.support.servers import Redis


def test_only_the_jobs_that_lost_their_message_get_another(make_service, tmp_path, cleanup, monkeypatch):
    service = make_service(broker_url=cleanup.enter_context(Redis(tmp_path)).url)
    broker = service.backend.broker
    announced = service.submit()
    wait_for(broker.message_count)
    lost = add_job(service.store, priority="low").id
    monkeypatch.setattr(upkeep, "_IN_TRANSIT_SECONDS", 0.001)
    wait_for(lambda: upkeep.resend_lost_messages(service.backend) or broker.message_count() > 1)
    upkeep.resend_lost_messages(service.backend)
    assert (broker.announced_jobs(), broker.message_count()) == ({announced, lost}, 2)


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
