"""One attempt at one job: claim it, watch its solver, and store what comes of it."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from loopplan.desk.replanning import earlier_plan
from loopplan.solving.plan import Earlier
from loopplan_platform.backend import Backend
from loopplan_platform.errors import StoreUnavailable
from loopplan_platform.logs import log_context
from loopplan_platform.store.plans import JobGone
from loopplan_platform.store.queue import Failure, Lease
from loopplan_platform.store.records import Job, State
from loopplan_worker.solver_process import SolverProcess

log = logging.getLogger(__name__)

T = TypeVar("T")

_LOOK_EVERY_SECONDS = 0.25
_REPORT_EVERY_SECONDS = 0.5


class _Leaving(Exception):
    """The worker is shutting down, and will not wait for the job."""


def run_next_job(backend: Backend) -> bool:
    """Run the job whose turn it is. False if there was none."""
    try:
        lease = backend.store.queue.claim_next(backend.settings.lease_seconds, backend.settings.max_running_jobs)
    except StoreUnavailable as error:
        log.warning("The database is away; the jobs stay queued", extra={"cause": str(error)})
        return False
    if lease is None:
        return False
    with log_context(job_id=lease.job.id, request_id=lease.job.request_id, attempt=lease.job.attempts):
        log.info("Job started", extra={"model": lease.job.model, "tenant": lease.job.tenant})
        try:
            log_ending(Attempt(backend, lease).run())
        except _Leaving:
            _hand_back(backend, lease)
        except SystemExit:
            # Celery raises it for any other signal that ends a process, such as a hang-up.
            _hand_back(backend, lease)
            raise
    return True


def _hand_back(backend: Backend, lease: Lease) -> None:
    with contextlib.suppress(StoreUnavailable):
        backend.store.queue.hand_back(lease)
        log.info("Job handed back, because the worker is shutting down")


def log_ending(job: Job | None) -> None:
    if job is None:
        log.info("Job dropped: it was cancelled, or its lease ran out")
    elif job.state == State.QUEUED:
        log.warning("Job queued again after a fault")
    elif job.error:
        log.error("Job failed", extra=job.error)
    else:
        log.info("Job succeeded", extra=job.summary)


class Attempt:
    def __init__(self, backend: Backend, lease: Lease) -> None:
        self._settings, self._stopping = backend.settings, backend.stopping
        self._store = backend.store
        self._queue = backend.store.queue
        self._lease = lease
        self._renewed_at = time.monotonic()
        self._deadline = self._renewed_at + lease.job.time_limit + self._settings.solver_grace_seconds
        # What the store already has of the solver's news.
        self._progress: dict[str, Any] | None = None
        self._steps = 0

    def run(self) -> Job | None:
        """The job as this attempt leaves it, or None if the lease was lost."""
        job = self._lease.job
        request = self._patiently(lambda: self._store.jobs.request_text(job.id))
        saved = self._patiently(lambda: self._queue.saved_plan(job.id)) if job.best else None
        if request is None:
            return None
        with SolverProcess(
            request, self._settings, saves=True, saved=saved, earlier=self._patiently(self._earlier)
        ) as solver:
            while not solver.wait(_LOOK_EVERY_SECONDS) and time.monotonic() < self._deadline:
                # While the database is away the solver works on, and the lease decides afterwards.
                with contextlib.suppress(StoreUnavailable):
                    if not self._keep_up_with(solver):
                        return None
                if self._stopping.is_set():
                    raise _Leaving
            record = self._verdict(solver)
        self._patiently(lambda: self._report(solver))
        if "result" not in (solver.answer or {}):
            self._patiently(lambda: self._save_plan(solver))
        with self._holding_on():
            return self._patiently(record)

    @contextlib.contextmanager
    def _holding_on(self) -> Iterator[None]:
        """Filing a large plan can take longer than a lease lasts."""
        done, seconds = threading.Event(), self._settings.lease_seconds

        def renew() -> None:
            while not done.wait(seconds / 4):
                with contextlib.suppress(StoreUnavailable):
                    self._queue.renew(self._lease, seconds)

        threading.Thread(target=renew, daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def _earlier(self) -> Earlier | None:
        """The plan that a planner changed to make this job, unless it has been deleted since."""
        job = self._lease.job
        with contextlib.suppress(JobGone):
            if job.parent and job.changes and (parent := self._store.plans.binder(job.parent)).result["objectives"]:
                return earlier_plan(parent, job.changes)
        return None

    def _keep_up_with(self, solver: SolverProcess) -> bool:
        job = self._queue.check(self._lease)
        if job is None:
            return False
        if job.stop_requested:
            # It keeps its deadline, since it may hold a better plan than the one that it has saved.
            solver.ask_to_stop()
        interval = self._settings.lease_seconds / 4
        if solver.progress != self._progress or len(solver.steps) > self._steps:
            interval = min(interval, _REPORT_EVERY_SECONDS)
        if time.monotonic() - self._renewed_at >= interval:
            self._report(solver)
        self._save_plan(solver)
        return True

    def _report(self, solver: SolverProcess) -> None:
        now, progress, steps = time.monotonic(), solver.progress, solver.steps[self._steps :]
        self._queue.renew(
            self._lease, self._settings.lease_seconds, None if progress == self._progress else progress, steps
        )
        self._renewed_at, self._progress, self._steps = now, progress, self._steps + len(steps)

    def _save_plan(self, solver: SolverProcess) -> None:
        if checkpoint := solver.checkpoint:
            self._queue.save(self._lease, checkpoint.result, [checkpoint.rank, checkpoint.memo])
            solver.release(checkpoint)

    def _verdict(self, solver: SolverProcess) -> Callable[[], Job | None]:
        """What to write about the solver's work. Only a crash is tried again: the other faults would recur."""
        if not solver.wait(0):
            grace = self._settings.solver_grace_seconds
            log.error("The solver hung")
            detail = f"The solver was killed {grace:g} s after its time limit (LOOPPLAN_SOLVER_GRACE_SECONDS)."
            return lambda: self._queue.fail(self._lease, Failure("solver_hung", detail))
        answer = solver.answer
        if answer is None:
            cause = solver.cause_of_death()
            log.error("The solver died", extra={"cause": cause, "stderr": solver.last_words()})
            detail = (
                f"The solver died ({cause}), and the worker's log has its last words. It may need "
                f"more than {self._settings.solver_memory_mb:,} MB of memory (LOOPPLAN_SOLVER_MEMORY_MB)."
            )
            return lambda: self._queue.retry(self._lease, Failure("solver_crashed", detail))
        if "failure" in answer:
            log.error("The solver gave no result", extra=answer["failure"] | {"traceback": answer["traceback"]})
            return lambda: self._queue.fail(self._lease, Failure(**answer["failure"]))
        return lambda: self._queue.succeed(self._lease, answer["result"], solver.progress)

    def _patiently(self, call: Callable[[], T]) -> T:
        """Wait out a database that is away. The worker could do nothing else meanwhile, and a plan is worth keeping."""
        complaint = None
        while True:
            try:
                return call()
            except StoreUnavailable as error:
                if str(error) != complaint:
                    log.warning("The database is away; trying again", extra={"cause": (complaint := str(error))})
            time.sleep(min(1, self._settings.lease_seconds / 8))
            if self._stopping.is_set():
                raise _Leaving
            # A disk that is too full for the result may still have room for this.
            with contextlib.suppress(StoreUnavailable):
                self._queue.renew(self._lease, self._settings.lease_seconds)
