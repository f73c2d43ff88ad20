"""Chores that keep the promises when something dies. Every worker does them, so no single one is needed."""

import logging
import math
import threading
from collections.abc import Callable
from datetime import timedelta

from loopplan_platform.backend import Backend
from loopplan_platform.errors import BrokerUnavailable, StoreUnavailable
from loopplan_platform.logs import log_context
from loopplan_platform.settings import Settings
from loopplan_platform.store.records import now
from loopplan_worker.attempt import log_ending

log = logging.getLogger(__name__)

_DELETE_AT_ONCE = 500


def repeat(chore: Callable[[], object], every_seconds: float, until: threading.Event) -> None:
    """Do a chore in a thread of its own, so that a slow one delays no other. No fault ends the thread."""

    def loop() -> None:
        failing = False
        while not until.is_set():
            try:
                chore()
                failing = False
            except (StoreUnavailable, BrokerUnavailable) as error:
                if not failing:
                    log.warning("Upkeep waits for the database or the broker", extra={"cause": str(error)})
                failing = True
            except Exception:
                log.exception("Upkeep failed")
            until.wait(every_seconds)

    threading.Thread(target=loop, daemon=True).start()


class Pulse:
    """Tells that this worker is alive, and takes back the jobs of those that are not.

    While the database is away no worker can renew its lease, and each may be holding a finished result. So only a
    worker that has itself been able to write for a whole lease concludes that another is gone.
    """

    def __init__(self, backend: Backend, name: str) -> None:
        self._store, self._name, self._lease = backend.store, name, backend.settings.lease_seconds
        self.seconds = min(2, self._lease / 6)
        self._last = self._steady_since = -math.inf

    def beat(self) -> None:
        moment = self._store.workers.report_alive(self._name, self._lease)
        if moment - self._last > self._lease / 2:
            self._steady_since = moment
        self._last = moment
        if moment - self._steady_since >= self._lease:
            for job in self._store.queue.retry_expired(by=moment):
                with log_context(job_id=job.id, request_id=job.request_id):
                    log_ending(job)


def wake_workers(backend: Backend) -> None:
    """See that a message waits for each job that could start, as far as there are workers to take them."""
    if startable := backend.store.queue.startable(backend.settings.max_running_jobs):
        missing = min(startable, backend.store.workers.count()) - backend.broker.message_count()
        if missing > 0:
            backend.broker.send(missing)


def seconds_between_deletions(settings: Settings) -> float:
    """A job may outstay its retention by a hundredth, and by a minute at most."""
    return max(0.5, min((settings.retention_days or math.inf) * 86_400 / 100, 60))


def delete_old_jobs(backend: Backend) -> None:
    days = backend.settings.retention_days
    if days is None:
        return
    before = now() - timedelta(days=min(days, 365_000))
    while deleted := backend.store.jobs.delete_finished_before(before, _DELETE_AT_ONCE):
        log.info("Old jobs deleted", extra={"count": deleted})
        backend.store.studies.delete_emptied()
