"""The dashboard's styles and scripts, and Chart.js, which comes in the chartkick package."""

import functools
import gzip
import hashlib
import mimetypes
from importlib import resources
from typing import NamedTuple

from flask import Blueprint, Response, abort, request

from loopplan_platform.addresses import own
from loopplan_platform.web.access import public

blueprint = Blueprint("assets", __name__)

_FILES = {file.name: file for file in (resources.files(__package__) / "static").iterdir()} | {
    "chart-library.js": resources.files("chartkick") / "django" / "static" / "chartkick" / "Chart.bundle.js"
}


class _Asset(NamedTuple):
    content: bytes
    compressed: bytes
    digest: str


@functools.cache
def _asset(name: str) -> _Asset:
    content = _FILES[name].read_bytes()
    return _Asset(content, gzip.compress(content, 6), hashlib.sha256(content).hexdigest()[:12])


def asset_url(name: str) -> str:
    """The address changes with the content, so a browser may keep a file for good."""
    return own(f"/assets/{name}?v={_asset(name).digest}")


@blueprint.get("/assets/<name>")
@public
def get_asset(name: str) -> Response:
    if name not in _FILES:
        abort(404)
    asset, compress = _asset(name), request.accept_encodings["gzip"] > 0
    response = Response(asset.compressed if compress else asset.content, mimetype=mimetypes.guess_type(name)[0])
    response.vary.add("Accept-Encoding")
    if compress:
        response.content_encoding = "gzip"
    if request.args.get("v") == asset.digest:
        response.headers["Cache-Control"] = "public, max-age=31536000, immutable"
    return response
