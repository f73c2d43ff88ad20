"""The Redis queue between intake and the workers.

A message holds a job's id and nothing else. It may be lost or come twice: the store decides who runs a job, and the
workers send a message again for any queued job that has none.
"""

import base64
import json
import logging
import secrets
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from loopplan_platform.errors import BrokerUnavailable

log = logging.getLogger(__name__)

RUN_JOB = "loopplan.run_job"
# Workers read the queues in the order of their names.
QUEUES = {"high": "loopplan.1-high", "normal": "loopplan.2-normal", "low": "loopplan.3-low"}
_TIMEOUTS = {"socket_timeout": 1, "socket_connect_timeout": 1}


class Broker:
    """The sending side of the queue. No call hangs on a Redis that is down or frozen."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._outbox: deque[tuple[str, str]] = deque()
        self._outbox_filled = threading.Event()
        self._sender = threading.Thread(target=self._send_outbox, name="announce", daemon=True)
        self._sender_lock = threading.Lock()

    def announce(self, job_id: str, priority: str) -> None:
        """Send a job's message in the background, so that a caller never waits for Redis."""
        self._outbox.append((job_id, priority))
        self._outbox_filled.set()
        with self._sender_lock:
            if not self._sender.is_alive():
                self._sender.start()

    def send(self, priorities: Mapping[str, str]) -> None:
        """Send the messages of these jobs, in this order."""
        with _reaching_redis(), self._redis.pipeline(transaction=False) as batch:
            for job_id, priority in priorities.items():
                batch.lpush(QUEUES[priority], _message(job_id, QUEUES[priority]))
            batch.execute()

    def is_up(self) -> bool:
        try:
            with _reaching_redis():
                return bool(self._redis.ping())
        except BrokerUnavailable:
            return False

    def message_count(self) -> int:
        with _reaching_redis():
            return sum(self._redis.llen(queue) for queue in QUEUES.values())

    def announced_jobs(self) -> set[str]:
        with _reaching_redis():
            messages = [message for queue in QUEUES.values() for message in self._redis.lrange(queue, 0, -1)]
        return {json.loads(message)["headers"]["id"] for message in messages}

    def take_turn(self, chore: str, seconds: float) -> bool:
        """True for one caller in that many seconds, among all workers."""
        with _reaching_redis():
            return bool(self._redis.set(f"loopplan.turn.{chore}", 1, nx=True, px=round(seconds * 1000)))

    def _send_outbox(self) -> None:
        while self._outbox_filled.wait():
            self._outbox_filled.clear()
            try:
                self.send(dict(self._outbox.popleft() for _ in range(len(self._outbox))))
            except BrokerUnavailable as error:
                log.warning("The broker is away; stored jobs will run when it is back", extra={"cause": str(error)})
            # A lone job goes at once, and a rush of them in batches.
            time.sleep(0.02)

    @cached_property
    def _redis(self) -> redis.Redis:
        # The one retry replaces a pooled connection that a restart of Redis has closed.
        retry = Retry(NoBackoff(), 1, (redis.ConnectionError,))
        return redis.Redis.from_url(self._url.replace("redis+socket://", "unix://"), retry=retry, **_TIMEOUTS)


def _message(job_id: str, queue: str) -> str:
    """A task in version 2 of Celery's message protocol.

    Celery's own `send_task` takes a fifth of the time of a submission, and would load Celery into each web process.
    """
    return json.dumps(
        {
            "body": base64.b64encode(json.dumps([[job_id], {}, {}]).encode()).decode(),
            "content-type": "application/json",
            "content-encoding": "utf-8",
            "headers": {"lang": "py", "task": RUN_JOB, "id": job_id},
            "properties": {
                "body_encoding": "base64",
                "delivery_info": {"exchange": "", "routing_key": queue},
                "delivery_tag": secrets.token_hex(16),
            },
        }
    )


@contextmanager
def _reaching_redis() -> Iterator[None]:
    try:
        yield
    except (redis.RedisError, OSError) as error:
        raise BrokerUnavailable(str(error)) from error
