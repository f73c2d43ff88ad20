"""Giving each call an id, a log line and a place in the metrics."""

import logging
import re
import secrets
import threading
import time
from collections import defaultdict
from contextlib import ExitStack, suppress

from flask import Flask, Response, g, request

from loopplan_platform.addresses import under_prefix
from loopplan_platform.errors import StoreUnavailable
from loopplan_platform.logs import log_context
from loopplan_platform.metrics import HTTP_REQUESTS, HTTP_SECONDS, Increments, Series
from loopplan_platform.store.counters import Counters

log = logging.getLogger(__name__)

_PLAIN_ID = re.compile(r"[A-Za-z0-9._:-]{1,128}")
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
_SAVE_AFTER_SECONDS = 2


class Traffic:
    """Counts gather in memory and reach the store every few seconds, since a write for each call would slow it."""

    def __init__(self, app: Flask, service: str, counters: Counters) -> None:
        self._service = service
        self._counters = counters
        self._unsaved: defaultdict[Series, float] = defaultdict(float)
        self._lock = threading.Lock()
        app.extensions["traffic"] = self
        app.before_request(self._begin)
        app.after_request(self._record)
        app.teardown_request(self._end)

    def save(self) -> None:
        with self._lock:
            increments = list(self._unsaved.items())
            self._unsaved.clear()
        try:
            if increments:
                self._counters.add(increments)
        except StoreUnavailable:
            self._count(increments)
            raise

    def _save_if_possible(self) -> None:
        with suppress(StoreUnavailable):
            self.save()

    def _count(self, increments: Increments) -> None:
        with self._lock:
            if not self._unsaved:
                timer = threading.Timer(_SAVE_AFTER_SECONDS, self._save_if_possible)
                timer.daemon = True
                timer.start()
            for series, amount in increments:
                self._unsaved[series] += amount

    def _begin(self) -> None:
        offered = request.headers.get("X-Request-Id", "")
        g.request_id = offered if _PLAIN_ID.fullmatch(offered) else secrets.token_hex(8)
        g.began = time.perf_counter()
        job = {"job_id": job_id[:64]} if (job_id := (request.view_args or {}).get("job_id")) else {}
        g.until_answered = ExitStack()
        g.until_answered.enter_context(log_context(request_id=g.request_id, **job))
        g.until_answered.enter_context(under_prefix(request.script_root))

    def _record(self, response: Response) -> Response:
        seconds = time.perf_counter() - g.began
        # Labels come from fixed sets, so that no caller can add series or put its data in them.
        route = request.url_rule.rule if request.url_rule else "unknown"
        method = request.method if request.method in _METHODS else "other"
        self._count(
            HTTP_REQUESTS.count(self._service, method, route, str(response.status_code))
            + HTTP_SECONDS.observe(None if "wait" in request.args else seconds, self._service, route)
        )
        # Probes and polling would drown everything else.
        routine = method in ("GET", "HEAD") and response.status_code < 400
        call = {"method": method, "path": request.path[:200], "status": response.status_code, "tenant": g.get("tenant")}
        log.log(logging.DEBUG if routine else logging.INFO, "Answered", extra=call | {"seconds": round(seconds, 4)})
        response.headers["X-Request-Id"] = g.request_id
        return response

    def _end(self, _: BaseException | None) -> None:
        if until_answered := g.pop("until_answered", None):
            until_answered.close()
