"""From the body of a call to a document."""

import threading

from flask import g, request
from werkzeug.exceptions import RequestEntityTooLarge

from loopplan.documents import parse_json
from loopplan_platform.web.context import backend
from loopplan_platform.web.problems import Problem

JSON = "application/json"
MERGE_PATCH = "application/merge-patch+json"

# A parsed body takes many times its size in memory, and threads would not parse several any sooner.
_LARGE_BYTES = 2**20
_large_body_turn = threading.Lock()


def receive() -> None:
    """Read the body within its limit before any route looks at it, and let large ones through one at a time."""
    limit = backend().settings.max_body_bytes
    # Werkzeug cuts a chunked body short at the maximum without a word. The extra byte shows that it did.
    request.max_content_length = request.max_form_memory_size = limit + 1
    try:
        size = len(request.get_data())
    except RequestEntityTooLarge:
        size = limit + 1
    if size > limit:
        raise Problem(413, f"The body is larger than the limit of {limit:,} bytes (LOOPPLAN_MAX_BODY_BYTES).")
    if size > _LARGE_BYTES:
        g.until_answered.enter_context(_large_body_turn)


def request_document() -> object:
    """The planning request that this call carries, not yet checked."""
    return json_body()


def json_body(*other_types: str) -> object:
    accepted = (JSON, *other_types)
    if request.mimetype not in accepted:
        sent = repr(request.mimetype[:100]) if request.mimetype else "none"
        raise Problem(415, f"Send the body with Content-Type: {' or '.join(accepted)}. This call has {sent}.")
    return parse_json(request.get_data(), backend().settings.limits)
