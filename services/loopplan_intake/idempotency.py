"""Answering a retry with what its first call made."""

import hashlib
import json
import re
from collections.abc import Sequence
from typing import Any, TypeVar

from marshmallow import Schema, fields, post_load, validate

from loopplan_platform.store.records import Job
from loopplan_platform.store.studies import Study
from loopplan_platform.web.problems import invalid_parameters
from loopplan_platform.web.writes import IDEMPOTENCY_KEY_PATTERN

Made = TypeVar("Made", Job, Study)

# The header's specification has the key as a quoted string (RFC 8941), and most callers send it bare.
_QUOTED = re.compile(r'"((?:[^"\\]|\\["\\])+)"')


class RetryHeaders(Schema):
    idempotency_key = fields.String(
        data_key="Idempotency-Key",
        load_default=None,
        validate=validate.Regexp(IDEMPOTENCY_KEY_PATTERN, error="Must be 1 to 255 printable ASCII characters."),
    )

    @post_load
    def unquote(self, headers: dict[str, Any], **_: object) -> dict[str, Any]:
        quoted = _QUOTED.fullmatch(headers["idempotency_key"] or "")
        return {"idempotency_key": re.sub(r"\\(.)", r"\1", quoted[1])} if quoted else headers


def fingerprint(document: object) -> str:
    """Equal for documents that differ only in spacing or in the order of members."""
    return hashlib.sha256(json.dumps(document, sort_keys=True, default=str).encode()).hexdigest()


def repeated(with_the_key: Sequence[Made], wanted: str | None) -> Made:
    """Of what was made under this call's key, that which has its fingerprint."""
    for made in with_the_key:
        if made.fingerprint == wanted:
            return made
    other = with_the_key[0]
    what = "request, job" if isinstance(other, Job) else "study,"
    raise invalid_parameters([("Idempotency-Key", f"This key was used for another {what} {other.id}.")])
