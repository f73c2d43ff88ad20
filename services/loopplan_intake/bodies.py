"""From the body of a call to a document."""

import threading

from flask import g, request
from werkzeug.exceptions import RequestEntityTooLarge

from loopplan import Fault, InvalidRequest
from loopplan.files.reading.uploads import MEDIA_TYPES, XLSX, ZIP, read_upload
from loopplan.schema.documents import parse_json
from loopplan.wording import listed
from loopplan_platform.web.context import backend
from loopplan_platform.web.problems import Problem

JSON = "application/json"
MERGE_PATCH = "application/merge-patch+json"
MULTIPART = "multipart/form-data"

# A parsed body takes many times its size in memory, and threads would not parse several any sooner.
_LARGE_BYTES = 2**20
_large_body_turn = threading.RLock()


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
    """The planning request that this call carries as JSON or as a file, not yet checked."""
    if request.mimetype == MULTIPART:
        if len(uploads := request.files.getlist("file")) != 1:
            raise InvalidRequest([Fault((), "Send one file, in the form field `file`. Zip several CSV files.")])
        raw, name, media_type = uploads[0].read(), uploads[0].filename or "", ""
    elif request.mimetype in MEDIA_TYPES:
        raw, name, media_type = request.get_data(), "", request.mimetype
    else:
        return json_body(XLSX, ZIP, MULTIPART)
    if raw.startswith(b"PK"):
        # A small zip may hold a large request.
        g.until_answered.enter_context(_large_body_turn)
    return read_upload(raw, name, media_type, backend().settings.limits)


def json_body(*other_types: str) -> object:
    accepted = (JSON, *other_types)
    if request.mimetype not in accepted:
        sent = repr(request.mimetype[:100]) if request.mimetype else "none"
        raise Problem(415, f"Send the body with Content-Type: {listed(accepted, 'or')}. This call has {sent}.")
    return parse_json(request.get_data(), backend().settings.limits)
