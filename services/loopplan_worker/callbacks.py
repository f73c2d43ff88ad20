"""Delivering callbacks as Standard Webhooks."""

import contextlib
import json
import logging
import ssl
import threading
from datetime import timedelta
from functools import cached_property

import httpx
from standardwebhooks import Webhook

from loopplan_platform import webhooks
from loopplan_platform.backend import Backend
from loopplan_platform.errors import StoreUnavailable
from loopplan_platform.logs import log_context
from loopplan_platform.schemas import JobSchema
from loopplan_platform.store.callbacks import Callback
from loopplan_platform.store.records import Job, now

log = logging.getLogger(__name__)

TIMEOUT_SECONDS = 10
KEEP_TRYING_FOR = timedelta(days=1)
_AT_ONCE = 8


def pause_after(attempt: int) -> float:
    """Seconds to the next attempt: 2, 4, 8 and so on, up to an hour."""
    return float(min(2**attempt, 3600))


class Courier:
    """Sends several callbacks at once, so that a slow receiver does not hold up the others."""

    def __init__(self, backend: Backend) -> None:
        self._settings = backend.settings
        self._callbacks = backend.store.callbacks
        self._sending: list[threading.Thread] = []

    def send_due(self) -> None:
        while True:
            self._sending = [thread for thread in self._sending if thread.is_alive()]
            callback = self._callbacks.claim_due(2 * TIMEOUT_SECONDS) if len(self._sending) < _AT_ONCE else None
            if callback is None:
                return
            self._sending.append(threading.Thread(target=self.deliver, args=(callback,), daemon=True))
            self._sending[-1].start()

    def deliver(self, callback: Callback) -> None:
        job = callback.job
        # If the outcome cannot be stored, the callback falls due again. Receivers know a repeat by its id.
        with log_context(job_id=job.id, request_id=job.request_id), contextlib.suppress(StoreUnavailable):
            fault = self._post(job)
            if fault is None:
                log.info("Callback delivered")
                self._callbacks.close(callback, delivered=True)
            elif now() - (job.finished_at or now()) < KEEP_TRYING_FOR:
                log.warning("Callback failed; it will be tried again", extra={"cause": fault})
                self._callbacks.postpone(callback, pause_after(callback.attempt))
            else:
                log.error("Callback abandoned", extra={"cause": fault})
                self._callbacks.close(callback, delivered=False)

    def _post(self, job: Job) -> str | None:
        """None if the receiver took the callback, else what went wrong."""
        url = job.callback_url or ""
        # The list may have changed since the job was accepted.
        if refusal := webhooks.refusal(url, self._settings.webhook_hosts):
            return refusal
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
                return None if response.is_success else f"The receiver answered {response.status_code}."
        except httpx.HTTPError as error:
            return f"{type(error).__name__}: {error}"

    @cached_property
    def _tls(self) -> ssl.SSLContext:
        """The system's certificates, which is where a company keeps its own authority."""
        return ssl.create_default_context()
