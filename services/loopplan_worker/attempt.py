"""One attempt at one job: claim it, watch its solver, and store what comes of it."""

import contextlib
import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar

from loopplan_platform.backend import Backend
from loopplan_platform.errors import StoreUnavailable
from loopplan_platform.logs import log_context
from loopplan_platform.store.queue import Failure, Lease
from loopplan_platform.store.records import Job, State
from loopplan_worker.solver_process import SolverProcess

log = logging.getLogger(__name__)

T = TypeVar("T")

_LOOK_EVERY_SECONDS = 0.25
_REPORT_EVERY_SECONDS = 0.5


def run_job(backend: Backend, job_id: str) -> None:
    """Safe to call twice, or for a job that is gone: only a queued job can be claimed."""
    try:
        lease = backend.store.queue.claim(job_id, backend.settings.lease_seconds)
    except StoreUnavailable as error:
        log.warning("The database is away; the job stays queued", extra={"job_id": job_id, "cause": str(error)})
        return
    if lease is None:
        return
    with log_context(job_id=job_id, request_id=lease.job.request_id, attempt=lease.job.attempts):
        log.info("Job started", extra={"model": lease.job.model})
        try:
            job = Attempt(backend, lease).run()
        except (SystemExit, KeyboardInterrupt):
            with contextlib.suppress(StoreUnavailable):
                backend.store.queue.hand_back(lease)
                log.info("Job handed back, because the worker is shutting down")
            raise
        if job is None:
            log.info("Job dropped: it was cancelled, or its lease ran out")
        else:
            follow_up(backend, job)


def follow_up(backend: Backend, job: Job) -> None:
    """Log how an attempt ended, and announce the job if it is to run again."""
    if job.state == State.QUEUED:
        log.warning("Job queued again after a fault")
        backend.broker.announce(job.id, job.priority)
    elif job.error:
        log.error("Job failed", extra=job.error)
    else:
        log.info("Job succeeded", extra=job.summary)


class Attempt:
    def __init__(self, backend: Backend, lease: Lease) -> None:
        self._settings = backend.settings
        self._store = backend.store
        self._queue = backend.store.queue
        self._lease = lease
        self._renewed_at = time.monotonic()
        self._reported: dict[str, Any] | None = None
        self._deadline = self._renewed_at + lease.job.time_limit + self._settings.solver_grace_seconds

    def run(self) -> Job | None:
        """The job as this attempt leaves it, or None if the lease was lost."""
        request = _patiently(lambda: self._store.jobs.request_text(self._lease.job.id))
        if request is None:
            return None
        with SolverProcess(request, self._settings) as solver:
            while not solver.wait(_LOOK_EVERY_SECONDS) and time.monotonic() < self._deadline:
                # While the database is away the solver works on, and the lease decides afterwards.
                with contextlib.suppress(StoreUnavailable):
                    if not self._keep_lease(solver):
                        return None
            record = self._verdict(solver)
        return _patiently(record)

    def _keep_lease(self, solver: SolverProcess) -> bool:
        job = self._queue.check(self._lease)
        if job is None:
            return False
        now, progress = time.monotonic(), solver.progress
        if job.stop_requested:
            # It keeps its deadline, since killing it would lose the plan.
            solver.ask_to_stop()
        interval = self._settings.lease_seconds / 4
        if progress != self._reported:
            interval = min(interval, _REPORT_EVERY_SECONDS)
        if now - self._renewed_at >= interval:
            self._queue.renew(self._lease, self._settings.lease_seconds, progress)
            self._renewed_at, self._reported = now, progress
        return True

    def _verdict(self, solver: SolverProcess) -> Callable[[], Job | None]:
        """What to write about the solver's work. Only a crash is tried again: the other faults would recur."""
        if not solver.wait(0):
            grace = self._settings.solver_grace_seconds
            detail = f"The solver was killed {grace:g} s after its time limit (LOOPPLAN_SOLVER_GRACE_SECONDS)."
            return lambda: self._queue.fail(self._lease, Failure("solver_hung", detail))
        answer = solver.answer
        if answer is None:
            cause = solver.cause_of_death()
            log.error("The solver died", extra={"cause": cause, "stderr": solver.last_words()})
            detail = (
                f"The solver died on its last attempt ({cause}), and the worker's log has its last words. It may need "
                f"more than {self._settings.solver_memory_mb:,} MB of memory (LOOPPLAN_SOLVER_MEMORY_MB)."
            )
            return lambda: self._queue.retry(self._lease, Failure("solver_crashed", detail))
        if "failure" in answer:
            log.error("The solver gave no result", extra={"traceback": answer["traceback"]})
            return lambda: self._queue.fail(self._lease, Failure(**answer["failure"]))
        return lambda: self._queue.succeed(self._lease, answer["result"], solver.progress)


def _patiently(call: Callable[[], T]) -> T:
    """Wait out a database that is away. The worker could do nothing else meanwhile, and a result is worth keeping."""
    pause = 0.25
    while True:
        try:
            return call()
        except StoreUnavailable as error:
            log.warning("The database is away; trying again", extra={"cause": str(error)})
        time.sleep(pause)
        pause = min(2 * pause, 2)
