"""The Celery queue between intake and the workers.

A message only wakes a worker, and the store says whose turn it is. So a message may be lost or come twice: a spare one
finds nothing to do, and the workers send more whenever a job could start and none is waiting.
"""

import logging
import os
import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import redis
from celery import Celery
from kombu.connection import Connection, ConnectionPool
from kombu.exceptions import KombuError

from loopplan_platform.broker_address import BrokerAddress
from loopplan_platform.errors import BrokerUnavailable

log = logging.getLogger(__name__)

RUN_NEXT_JOB = "loopplan.run_next_job"
QUEUE = "loopplan.jobs"
_PATIENCE_SECONDS = 1


def celery_app(url: str, **options: object) -> Celery:
    """Senders and workers both start from this, so they cannot disagree about the broker."""
    # Celery would let these overrule its settings, and they are meant for some other program on this machine.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    address = BrokerAddress.parse(url)
    app = Celery("loopplan", broker=address.url, set_as_current=False)
    app.conf.update(broker_use_ssl=address.tls, task_default_queue=QUEUE, task_ignore_result=True, **options)
    return app


class Broker:
    """The sending side of the queue. No call hangs on a Redis that is down or frozen."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._outbox: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._sender: threading.Thread | None = None
        self._starting = threading.Lock()

    def announce(self, jobs: int = 1) -> None:
        """Send messages in the background, so that a caller never waits for Redis."""
        self._outbox.put(jobs)
        with self._starting:
            if self._sender is None:
                self._sender = threading.Thread(target=self._send_outbox, name="announce", daemon=True)
                self._sender.start()

    def send(self, messages: int) -> None:
        with self._connection() as connection:
            producer = self._app.amqp.Producer(connection, auto_declare=False)
            for _ in range(messages):
                self._app.send_task(RUN_NEXT_JOB, producer=producer, retry=False, ignore_result=True)

    def message_count(self) -> int:
        with self._connection() as connection:
            channel: Any = connection.default_channel
            return int(channel.client.llen(QUEUE))

    def is_up(self) -> bool:
        try:
            self.message_count()
        except BrokerUnavailable:
            return False
        return True

    def _send_outbox(self) -> None:
        while True:
            messages = self._outbox.get() + sum(self._outbox.get() for _ in range(self._outbox.qsize()))
            try:
                self.send(messages)
            except BrokerUnavailable as error:
                log.warning("The broker is away; stored jobs will run when it is back", extra={"cause": str(error)})
            except Exception:
                log.exception("Announcing failed; the workers will find the stored jobs")

    @cached_property
    def _app(self) -> Celery:
        timeouts = dict.fromkeys(("socket_timeout", "socket_connect_timeout"), _PATIENCE_SECONDS)
        return celery_app(
            self._url,
            broker_connection_timeout=_PATIENCE_SECONDS,
            broker_transport_options={"max_retries": 0, **timeouts},
        )

    @cached_property
    def _pool(self) -> ConnectionPool:
        """Not Celery's own, which is shared by every app with the same address, whatever its certificates."""
        return ConnectionPool(self._app.connection_for_write(), limit=10)

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        try:
            with self._pool.acquire(block=True, timeout=_PATIENCE_SECONDS) as connection:
                yield connection
        except (KombuError, redis.RedisError, OSError) as error:
            raise BrokerUnavailable(str(error)) from error
