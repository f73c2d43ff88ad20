"""The Celery worker: a pool of processes that each run one job at a time."""

import contextlib
import os
import signal
import socket
import threading
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

from celery import signals
from celery.exceptions import SecurityWarning
from celery.worker.request import Request
from kombu.connection import Connection

from loopplan_platform.backend import Backend
from loopplan_platform.broker import QUEUE, RUN_NEXT_JOB, celery_app
from loopplan_platform.errors import BrokerUnavailable, StoreUnavailable
from loopplan_platform.settings import Settings
from loopplan_worker import upkeep
from loopplan_worker.attempt import run_next_job
from loopplan_worker.callbacks import Courier


class PoolProcess:
    """What each process of the pool holds. Celery's main process forks, so it has no connection and no thread."""

    backend: Backend

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    @property
    def name(self) -> str:
        return f"{socket.gethostname()}:{os.getpid()}"

    def start(self, **_: object) -> None:
        self.backend = backend = Backend(self._settings)
        pulse = upkeep.Pulse(backend, self.name)
        for chore, every_seconds in (
            (pulse.beat, pulse.seconds),
            (backend.store.workers.forget_dead, 3600),
            (backend.store.database.keep_reserve, 60),
            (partial(upkeep.wake_workers, backend), 1),
            (partial(upkeep.delete_old_jobs, backend), upkeep.seconds_between_deletions(self._settings)),
            (Courier(backend).send_due, 0.5),
        ):
            upkeep.repeat(chore, every_seconds, until=backend.stopping)

    def work(self) -> None:
        with self._ending_between_jobs():
            has_worked = run_next_job(self.backend)
        # The job may be queued again, or have kept its tenant's next one waiting.
        if has_worked:
            with contextlib.suppress(StoreUnavailable, BrokerUnavailable):
                upkeep.wake_workers(self.backend)

    def leave(self, **_: object) -> None:
        self.backend.stopping.set()
        with contextlib.suppress(StoreUnavailable):
            self.backend.store.workers.report_alive(self.name, 0)

    @contextlib.contextmanager
    def _ending_between_jobs(self) -> Iterator[None]:
        """SIGTERM is for the main process, though systemd sends it to all. SIGQUIT waits for the job's handing back."""

        def stop(*_: object) -> None:
            # The signal often comes twice, and a handler that interrupted this one would wait for its lock.
            signal.signal(signal.SIGQUIT, signal.SIG_IGN)
            self.backend.stopping.set()

        on_term = signal.signal(signal.SIGTERM, signal.SIG_IGN)
        on_quit = signal.signal(signal.SIGQUIT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGTERM, on_term)
            signal.signal(signal.SIGQUIT, on_quit)
        if self.backend.stopping.is_set():
            signal.raise_signal(signal.SIGQUIT)


class QuitToCancel(Request):
    """Celery cancels a running task with SIGTERM, which ours ignore."""

    def cancel(self, pool: Any, **options: Any) -> None:
        super().cancel(pool, **options | {"signal": "SIGQUIT"})


class PromptConnection(Connection):
    """Finds a broker that is back within seconds. Celery's own pauses grow to half a minute."""

    def ensure_connection(self, *args: Any, **options: Any) -> Any:
        return super().ensure_connection(
            *args, **{"interval_start": 0.5, "interval_step": 0.5, "interval_max": 4} | options
        )


def run_worker(settings: Settings, processes: int) -> int:
    """Work until told to stop. SIGTERM lets running jobs finish, and SIGQUIT hands them back to the queue."""
    app = celery_app(
        settings.broker_url,
        # A message stays in the queue until a process is free, so that it wakes one that can act on it.
        worker_disable_prefetch=True,
        # Leases do the work of late acknowledgement. With that or a prefetch count, one acknowledgement that fails
        # while Redis is down would keep the worker from ever taking another message.
        task_acks_late=False,
        worker_prefetch_multiplier=0,
        worker_enable_prefetch_count_reduction=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        broker_transport_options={"socket_timeout": 10, "socket_connect_timeout": 5},
        # This spares our jobs, which are acknowledged at their start, and silences a deprecation warning.
        worker_cancel_long_running_tasks_on_connection_loss=True,
        worker_enable_remote_control=False,
        worker_proc_alive_timeout=60,
        worker_lost_wait=1,
    )
    app.set_current()
    app.amqp.Connection = PromptConnection
    process = PoolProcess(settings)

    @app.task(name=RUN_NEXT_JOB, Request=QuitToCancel, shared=False)
    def work() -> None:
        process.work()

    signals.worker_process_init.connect(process.start, weak=False)
    signals.worker_process_shutdown.connect(process.leave, weak=False)
    # With a receiver for this signal, Celery leaves our logging as it is.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    # Celery's warning to root is about pickled messages, and ours are JSON.
    warnings.filterwarnings("ignore", category=SecurityWarning)
    worker = app.Worker(
        queues=[QUEUE],
        pool_cls="prefork",
        concurrency=processes,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    if settings.drain_seconds:
        signals.worker_shutting_down.connect(partial(_limit_the_drain, worker, settings.drain_seconds), weak=False)
    worker.start()
    return int(worker.exitcode or 0)


def _limit_the_drain(worker: Any, seconds: float, **_: object) -> None:
    """Have the jobs handed back before whoever sent SIGTERM loses patience and kills them."""

    def hand_back() -> None:
        for pid in worker.pool.info["processes"]:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGQUIT)

    timer = threading.Timer(seconds, hand_back)
    timer.daemon = True
    timer.start()
