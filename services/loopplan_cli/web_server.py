"""Serving a WSGI application with gunicorn."""

import ctypes
import logging
import math
import pkgutil
import socket
import struct
import sys
import threading
import time
from contextlib import suppress
from typing import Any
from wsgiref.types import WSGIApplication

from gunicorn.app.base import BaseApplication
from gunicorn.glogging import Logger
from gunicorn.http.errors import ParseException
from gunicorn.util import close_graceful
from gunicorn.workers.gthread import ThreadWorker

from loopplan_platform.settings import WEB_THREADS, Settings

log = logging.getLogger(__name__)

_SMALL_BODY_BYTES = 2**16
_LINGER_SECONDS = 10
_STALL_SECONDS = 30
_M_MMAP_THRESHOLD = -3
# Beside a thread that checks a large body, a small call waits this long after each read. Python's default is 5 ms.
_SWITCH_SECONDS = 0.0005


def serve(factory: str, settings: Settings, listener: socket.socket) -> None:
    """Serve until SIGINT or SIGTERM.

    `factory` names, as module:function, what makes the application from a Backend. Each process imports and calls it
    after the fork, so that gunicorn's master stays small and holds no connection.
    """
    host, port = listener.getsockname()[:2]
    # Each connection inherits these. Without them, a caller that stalls would hold its thread for ever.
    for direction in (socket.SO_RCVTIMEO, socket.SO_SNDTIMEO):
        listener.setsockopt(socket.SOL_SOCKET, direction, struct.pack("ll", _STALL_SECONDS, 0))
    options = {
        "bind": f"fd://{listener.detach()}",
        "workers": settings.web_processes,
        "worker_class": _Worker,
        "threads": WEB_THREADS,
        "worker_connections": 2 * WEB_THREADS,
        # Longer than a gateway's or a client's, so that they close an idle connection and never write to a closed one.
        "keepalive": 75,
        # Checking the largest request can keep a busy process from reporting for a good while.
        "timeout": 120,
        "logger_class": _OurLog,
        "loglevel": "warning",
        # By default every gunicorn of this user would share one socket in the home folder.
        "control_socket_disable": True,
        "pre_request": _close_after_a_large_body,
        "post_request": _let_the_caller_finish_sending,
    }

    class Server(BaseApplication):
        def load_config(self) -> None:
            for name, value in options.items():
                self.cfg.set(name, value)

        def load(self) -> WSGIApplication:
            from loopplan_platform.backend import Backend

            backend = Backend(settings)
            _Worker.stopping = backend.stopping
            app: WSGIApplication = pkgutil.resolve_name(factory)(backend)
            return app

    _return_large_buffers()
    sys.setswitchinterval(_SWITCH_SECONDS)
    log.info("Listening", extra={"host": host, "port": port})
    Server().run()


def _return_large_buffers() -> None:
    """Left to itself, glibc would keep the memory of a large body for each thread that ever read one."""
    with suppress(AttributeError):
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 2**20)


class _Worker(ThreadWorker):
    stopping = threading.Event()

    def handle_exit(self, sig: int, frame: Any) -> None:
        """Calls that are waiting are answered now. Gunicorn would drop them after half a minute."""
        was_alive = self.alive
        super().handle_exit(sig, frame)
        # The signal may come twice, and a handler that interrupted this one would wait for its lock.
        if was_alive:
            self.stopping.set()

    def handle(self, conn: Any) -> Any:
        """Gunicorn waits for a caller to hang up in the one thread that also accepts calls. So wait here instead."""
        keeps_alive = super().handle(conn)
        if not keeps_alive:
            with suppress(OSError):
                close_graceful(conn.sock.dup())
                conn.sock.shutdown(socket.SHUT_RD)
        return keeps_alive


class _OurLog(Logger):
    def setup(self, cfg: Any) -> None:
        super().setup(cfg)
        self.error_log.handlers.clear()
        self.error_log.propagate = True

    def exception(self, *args: Any, **kwargs: Any) -> None:
        # That is a stalled caller's timeout, and no fault of ours.
        if not isinstance(sys.exception(), BlockingIOError):
            super().exception(*args, **kwargs)


def _close_after_a_large_body(_worker: object, request: Any) -> None:
    """Gunicorn drops a connection whose large body was refused unread. Unwarned, the caller would reuse it."""
    if getattr(request.body.reader, "length", math.inf) > _SMALL_BODY_BYTES:
        request.force_close()


def _let_the_caller_finish_sending(_worker: object, request: Any, environ: dict[str, Any], _response: object) -> None:
    """Many clients read an answer only once they have sent everything, and would see a reset instead of our refusal."""
    if not (request.must_close and environ):
        return
    deadline = time.monotonic() + _LINGER_SECONDS
    with suppress(OSError, ParseException):
        environ["gunicorn.socket"].settimeout(1)
        while time.monotonic() < deadline and request.body.read(_SMALL_BODY_BYTES):
            pass
