"""Taking in the body of a call, so that no caller's upload can hold up the others or fill the memory."""

import gzip
import logging
import socket
import tempfile
import zlib
from contextlib import ExitStack
from typing import IO

from flask import g, request
from werkzeug.exceptions import ClientDisconnected, RequestEntityTooLarge

from loopplan_platform.settings import UPLOADING_THREADS
from loopplan_platform.web.context import backend
from loopplan_platform.web.problems import Problem
from loopplan_platform.web.seats import Seats, Turns

log = logging.getLogger(__name__)

LARGE_BYTES = 2**20
_CHUNK_BYTES = 2**16
# How long a caller may go silent in mid-body. One without a seat is served only if it is prompt.
_SEATED_SECONDS, _UNSEATED_SECONDS = 20, 1
_GZIP_MARK = b"\x1f\x8b"

_seats = Seats(UPLOADING_THREADS)
# A parsed body takes many times its size in memory. With two at once, a tenant seldom waits for another's.
_turns = Turns(at_once=2)


def receive() -> None:
    """Read the body within its limit before any route looks at it. It waits in a file, not in memory."""
    g.upload = g.until_answered.enter_context(ExitStack())
    g.is_seated, g.has_turn = g.upload.enter_context(_seats.one_for(_sender())), False
    body = g.upload.enter_context(tempfile.SpooledTemporaryFile(_CHUNK_BYTES))  # noqa: SIM115
    size = _copy_body(body)
    body.seek(0)
    if body.read(len(_GZIP_MARK)) == _GZIP_MARK:
        raise Problem(415, "The body is compressed with gzip. Say so with the header Content-Encoding: gzip.")
    body.seek(0)
    request.stream = body
    if size > LARGE_BYTES:
        take_turn()


def take_turn() -> None:
    """Wait until this call may do work that takes much memory."""
    if not g.is_seated:
        raise Problem(429, "This tenant is sending too many bodies at once.", headers={"Retry-After": "5"})
    if not g.has_turn:
        g.has_turn = True
        g.upload.enter_context(_turns.one_for(_sender()))


def release() -> None:
    """Give up the body, its seat and its turn, before the call goes on to wait for its job."""
    g.upload.close()


def _sender() -> str:
    """Those who are only signing in count as one more tenant."""
    return str(g.get("tenant", ""))


def _copy_body(body: IO[bytes]) -> int:
    limit = backend().settings.max_body_bytes
    # Werkzeug cuts a chunked body short at the maximum without a word. The extra byte shows that it did.
    request.max_content_length = request.max_form_memory_size = limit + 1
    connection: socket.socket | None = request.environ.get("gunicorn.socket")
    if connection:
        connection.settimeout(_SEATED_SECONDS if g.is_seated else _UNSEATED_SECONDS)
    try:
        source = _decoded(request.stream)
        while body.tell() <= limit and (chunk := source.read(_CHUNK_BYTES)):
            body.write(chunk)
        if body.tell() > limit:
            raise RequestEntityTooLarge
    except RequestEntityTooLarge:
        raise Problem(413, f"The body is larger than the limit of {limit:,} bytes (LOOPPLAN_MAX_BODY_BYTES).") from None
    except ClientDisconnected:
        raise Problem(408, "The body stopped arriving before its end. Send it again.") from None
    except (gzip.BadGzipFile, zlib.error, EOFError):
        raise Problem(400, "The call has Content-Encoding: gzip, but its body is not gzip or is cut short.") from None
    except OSError as error:
        log.warning("A body could not be put in the temporary folder", extra={"cause": str(error)})
        raise Problem(503, "The service has no room for this body now.", headers={"Retry-After": "30"}) from None
    finally:
        if connection:
            connection.settimeout(None)
    return body.tell()


def _decoded(stream: IO[bytes]) -> IO[bytes] | gzip.GzipFile:
    encoding = (request.content_encoding or "identity").strip().lower()
    if encoding in ("gzip", "x-gzip"):
        return gzip.GzipFile(fileobj=stream, mode="rb")
    if encoding != "identity":
        detail = f"Send the body as it is or with gzip. This call has Content-Encoding: {encoding[:100]!r}."
        raise Problem(415, detail, headers={"Accept-Encoding": "gzip"})
    return stream
