"""The dashboard's sign-in cookie. Intake sets it and both services read it.

It holds a key's id, signed with LOOPPLAN_SECRET, and never the key. The session ends with the key.
"""

import hashlib
from datetime import timedelta

from flask import request
from itsdangerous import BadData, URLSafeTimedSerializer
from werkzeug import Response

from loopplan_platform.addresses import own
from loopplan_platform.store.keys import Key
from loopplan_platform.web.context import backend
from loopplan_platform.web.problems import Problem

COOKIE = "loopplan_session"
LIFETIME = timedelta(hours=12)


def sign_in(response: Response, token: str) -> bool:
    """Set the cookie on this response, if the token is a valid key."""
    if not backend().settings.secret:
        raise Problem(503, "Signing in needs LOOPPLAN_SECRET, which the operator has not set.")
    key = backend().store.keys.by_token(token.strip())
    if key is None or key.has_expired:
        return False
    # The browser's Origin tells of HTTPS even when a gateway ends it before us.
    secure = request.is_secure or request.headers.get("Origin", "").startswith("https://")
    response.set_cookie(
        COOKIE, _signer().dumps(key.id), LIFETIME, path=own() or "/", secure=secure, httponly=True, samesite="Lax"
    )
    return True


def sign_out(response: Response) -> None:
    response.delete_cookie(COOKIE, own() or "/", httponly=True, samesite="Lax")


def signed_in_key() -> Key | None:
    cookie = request.cookies.get(COOKIE)
    if not cookie or not backend().settings.secret:
        return None
    try:
        key_id = _signer().loads(cookie, max_age=int(LIFETIME.total_seconds()))
    except BadData:
        return None
    return backend().store.keys.by_id(key_id)


def _signer() -> URLSafeTimedSerializer:
    return URLSafeTimedSerializer(backend().settings.secret, "sign-in", signer_kwargs={"digest_method": hashlib.sha256})
