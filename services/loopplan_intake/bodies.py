"""From the body of a call to a document."""

from flask import request

from loopplan import Fault, InvalidRequest
from loopplan.files.formats.archives import Archive
from loopplan.files.formats.sheets import Allowance
from loopplan.files.reading.uploads import MEDIA_TYPES, XLSX, ZIP, read_upload
from loopplan.schema.documents import parse_json
from loopplan.wording import listed
from loopplan_intake.receiving import LARGE_BYTES, take_turn
from loopplan_platform.web.context import backend
from loopplan_platform.web.problems import Problem

JSON = "application/json"
MERGE_PATCH = "application/merge-patch+json"
MULTIPART = "multipart/form-data"


def request_document() -> object:
    """The planning request that this call carries as JSON or as a file, not yet checked."""
    if request.mimetype == MULTIPART:
        if len(uploads := request.files.getlist("file")) != 1:
            raise InvalidRequest([Fault((), "Send one file, in the form field `file`. Zip several CSV files.")])
        raw, name, media_type = uploads[0].read(), uploads[0].filename or "", ""
    elif request.mimetype in MEDIA_TYPES:
        raw, name, media_type = request.get_data(cache=False), "", request.mimetype
    else:
        return json_body(XLSX, ZIP, MULTIPART)
    if _may_unpack_to_much(raw):
        take_turn()
    return read_upload(raw, name, media_type, backend().settings.limits)


def json_body(*other_types: str) -> object:
    accepted = (JSON, *other_types)
    if request.mimetype not in accepted:
        sent = repr(request.mimetype[:100]) if request.mimetype else "none"
        raise Problem(415, f"Send the body with Content-Type: {listed(accepted, 'or')}. This call has {sent}.")
    return parse_json(request.get_data(cache=False), backend().settings.limits)


def _may_unpack_to_much(raw: bytes) -> bool:
    """A small zip may hold a large request. zipfile never yields more than an entry declares."""
    if not raw.startswith(b"PK"):
        return False
    try:
        entries = Archive(raw, "", Allowance(backend().settings.limits)).entries
    except InvalidRequest:
        return False  # reading it will say why
    return sum(entry.file_size for entry in entries) > LARGE_BYTES
