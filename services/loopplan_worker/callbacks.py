"""Delivering callbacks as Standard Webhooks."""

import contextlib
import json
import logging
import random
import ssl
import threading
from collections import Counter
from datetime import timedelta
from functools import cached_property
from http import HTTPStatus
from typing import NamedTuple

import httpx
from standardwebhooks import Webhook
from werkzeug.http import parse_date

from loopplan_platform import webhooks
from loopplan_platform.addresses import under_prefix
from loopplan_platform.backend import Backend
from loopplan_platform.errors import StoreUnavailable
from loopplan_platform.logs import log_context
from loopplan_platform.schemas import JobSchema
from loopplan_platform.store.callbacks import Callback
from loopplan_platform.store.records import Job, now

log = logging.getLogger(__name__)

TIMEOUT_SECONDS = 20
KEEP_TRYING_FOR = timedelta(days=1)
_AT_ONCE_FOR_A_TENANT = 8


class Answer(NamedTuple):
    """`status` is None if the receiver gave none."""

    words: str
    status: int | None = None
    retry_after: float = 0


def pause_after(attempt: int) -> float:
    """Seconds to the next attempt: about 2, 4, 8 and so on, up to an hour. Those that failed together drift apart."""
    return float(min(2**attempt, 3600) * random.uniform(0.75, 1.25))


class Courier:
    """Each tenant has senders of its own, so a silent receiver holds up no other tenant."""

    def __init__(self, backend: Backend) -> None:
        self._settings = backend.settings
        self._callbacks = backend.store.callbacks
        self._tenant_of: dict[threading.Thread, str] = {}

    def send_due(self) -> None:
        while callback := self._callbacks.claim_due(2 * TIMEOUT_SECONDS, except_for=self._busy_tenants()):
            sender = threading.Thread(target=self.deliver, args=(callback,), daemon=True)
            sender.start()
            self._tenant_of[sender] = callback.job.tenant

    def deliver(self, callback: Callback) -> None:
        job = callback.job
        # If the outcome cannot be stored, the callback falls due again. Receivers know a repeat by its id.
        with log_context(job_id=job.id, request_id=job.request_id), contextlib.suppress(StoreUnavailable):
            answer = self._post(job)
            seconds_left = ((job.finished_at or now()) + KEEP_TRYING_FOR - now()).total_seconds()
            if answer.status and httpx.codes.is_success(answer.status):
                log.info("Callback delivered")
                self._callbacks.close(callback, answer.words, delivered=True)
            elif answer.status == HTTPStatus.GONE or seconds_left <= 0:
                log.error("Callback abandoned", extra={"cause": answer.words})
                self._callbacks.close(callback, answer.words, delivered=False)
            else:
                log.warning("Callback failed; it will be tried again", extra={"cause": answer.words})
                pause = max(pause_after(callback.attempt), min(answer.retry_after, seconds_left))
                self._callbacks.postpone(callback, answer.words, pause)

    def _busy_tenants(self) -> list[str]:
        self._tenant_of = {sender: tenant for sender, tenant in self._tenant_of.items() if sender.is_alive()}
        sending = Counter(self._tenant_of.values())
        return [tenant for tenant, count in sending.items() if count >= _AT_ONCE_FOR_A_TENANT]

    def _post(self, job: Job) -> Answer:
        url = job.callback_url or ""
        # The list may have changed since the job was accepted.
        if refusal := webhooks.refusal(url, self._settings.webhook_hosts):
            return Answer(refusal)
        with under_prefix(self._settings.path_prefix):
            data = JobSchema().dump(job)
        body = json.dumps({"type": f"job.{job.state}", "timestamp": data["finished_at"], "data": data})
        message_id, sent_at = f"msg_{job.id}", now()
        signer = Webhook(webhooks.signing_secret(self._settings.secret, job.tenant))
        headers = {
            "content-type": "application/json",
            "user-agent": "loopplan",
            "webhook-id": message_id,
            "webhook-timestamp": str(int(sent_at.timestamp())),
            "webhook-signature": signer.sign(message_id, sent_at, body),
        }
        # No redirect and no proxy, so only the listed host is called. The answer's body is never read.
        client = httpx.Client(timeout=TIMEOUT_SECONDS, follow_redirects=False, trust_env=False, verify=self._tls)
        try:
            with client, client.stream("POST", url, content=body, headers=headers) as response:
                retry_after = _seconds_in(response.headers.get("Retry-After", ""))
                return Answer(f"The receiver answered {response.status_code}.", response.status_code, retry_after)
        except httpx.HTTPError as error:
            return Answer(f"The receiver did not answer ({type(error).__name__}: {str(error)[:200]}).")

    @cached_property
    def _tls(self) -> ssl.SSLContext:
        """The system's certificates, which is where a company keeps its own authority."""
        return ssl.create_default_context()


def _seconds_in(retry_after: str) -> float:
    """The header gives seconds or a date."""
    if retry_after.isdecimal():
        return float(retry_after)
    moment = parse_date(retry_after)
    return (moment - now()).total_seconds() if moment else 0
