"""The Celery worker: a pool of processes that each run one job at a time."""

import contextlib
import os
import socket
import threading
import warnings
from functools import partial
from typing import Any

from celery import Celery, signals
from celery.exceptions import SecurityWarning
from kombu.connection import Connection

from loopplan_platform.backend import Backend
from loopplan_platform.broker import QUEUES, RUN_JOB
from loopplan_platform.errors import StoreUnavailable
from loopplan_platform.settings import Settings
from loopplan_worker import upkeep
from loopplan_worker.attempt import run_job
from loopplan_worker.callbacks import Courier


class PoolProcess:
    """What each process of the pool holds. Celery's main process forks, so it has no connection and no thread."""

    backend: Backend

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._leaving = threading.Event()

    @property
    def name(self) -> str:
        return f"{socket.gethostname()}:{os.getpid()}"

    def start(self, **_: object) -> None:
        self.backend = backend = Backend(self._settings)
        lease = self._settings.lease_seconds
        workers = backend.store.workers
        for chore, every_seconds in (
            (partial(workers.report_alive, self.name, lease), lease / 4),
            (workers.forget_dead, 3600),
            (partial(upkeep.recover_abandoned_jobs, backend), min(1, lease / 4)),
            (partial(upkeep.resend_lost_messages, backend), 1),
            (partial(upkeep.delete_old_jobs, backend), 10),
            (Courier(backend).send_due, 0.5),
        ):
            upkeep.repeat(chore, every_seconds, until=self._leaving)

    def leave(self, **_: object) -> None:
        self._leaving.set()
        with contextlib.suppress(StoreUnavailable):
            self.backend.store.workers.report_alive(self.name, 0)


class PromptConnection(Connection):
    """Finds a broker that is back within seconds. Celery's own pauses grow to half a minute."""

    def ensure_connection(self, *args: Any, **options: Any) -> Any:
        return super().ensure_connection(
            *args, **{"interval_start": 0.5, "interval_step": 0.5, "interval_max": 4} | options
        )


def run_worker(settings: Settings, processes: int) -> int:
    """Work until told to stop. SIGTERM lets running jobs finish, and SIGQUIT hands them back to the queue."""
    app = Celery("loopplan", broker=settings.broker_url)
    app.conf.update(
        # A job stays in the queue until a process is free for it, which priorities depend on.
        worker_disable_prefetch=True,
        # Leases do the work of late acknowledgement. With that or a prefetch count, one acknowledgement that fails
        # while Redis is down would keep the worker from ever taking another message.
        task_acks_late=False,
        worker_prefetch_multiplier=0,
        worker_enable_prefetch_count_reduction=False,
        task_ignore_result=True,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        broker_transport_options={"queue_order_strategy": "sorted", "socket_timeout": 10, "socket_connect_timeout": 5},
        # This spares our jobs, which are acknowledged at their start, and silences a deprecation warning.
        worker_cancel_long_running_tasks_on_connection_loss=True,
        worker_enable_remote_control=False,
        worker_proc_alive_timeout=60,
        worker_lost_wait=1,
    )
    app.amqp.Connection = PromptConnection
    process = PoolProcess(settings)

    @app.task(name=RUN_JOB)
    def run(job_id: str) -> None:
        run_job(process.backend, job_id)

    signals.worker_process_init.connect(process.start, weak=False)
    signals.worker_process_shutdown.connect(process.leave, weak=False)
    # With a receiver for this signal, Celery leaves our logging as it is.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    # Celery's warning to root is about pickled messages, and ours are JSON.
    warnings.filterwarnings("ignore", category=SecurityWarning)
    worker = app.Worker(
        queues=list(QUEUES.values()),
        pool_cls="prefork",
        concurrency=processes,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    return int(worker.exitcode or 0)
