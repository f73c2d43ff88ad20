"""Chores that keep the promises when something dies. Every worker does them, so no single one is needed."""

import logging
import threading
from collections.abc import Callable
from datetime import timedelta

from loopplan_platform.backend import Backend
from loopplan_platform.errors import BrokerUnavailable, StoreUnavailable
from loopplan_platform.logs import log_context
from loopplan_platform.store.records import State, now
from loopplan_worker.attempt import follow_up

log = logging.getLogger(__name__)

# A message that is younger than this may still be on its way.
_IN_TRANSIT_SECONDS = 1.0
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


def recover_abandoned_jobs(backend: Backend) -> None:
    for job in backend.store.queue.retry_expired():
        with log_context(job_id=job.id, request_id=job.request_id):
            follow_up(backend, job)


def resend_lost_messages(backend: Backend) -> None:
    """Give each queued job a message again, after Redis was down or wiped, or a worker died holding one."""
    queued, broker = backend.store.queue.load().total(State.QUEUED), backend.broker
    # Counting is cheap. Spare messages can hide a lost one, but only until the workers have used them up.
    if not queued or broker.message_count() >= queued or not broker.take_turn("resend", _IN_TRANSIT_SECONDS):
        return
    announced = broker.announced_jobs()
    waiting = backend.store.queue.waiting(_IN_TRANSIT_SECONDS)
    lost = {job_id: priority for job_id, priority in waiting.items() if job_id not in announced}
    broker.send(lost)
    for job_id in lost:
        log.info("Job announced again", extra={"job_id": job_id})


def delete_old_jobs(backend: Backend) -> None:
    days = backend.settings.retention_days
    if days is None:
        return
    before = now() - timedelta(days=min(days, 365_000))
    while deleted := backend.store.jobs.delete_finished_before(before, _DELETE_AT_ONCE):
        log.info("Old jobs deleted", extra={"count": deleted})
        backend.store.studies.delete_emptied()
