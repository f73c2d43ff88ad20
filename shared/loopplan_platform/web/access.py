"""Who may call. Every route is guarded unless it is marked `public`."""

import hmac
from collections.abc import Callable
from typing import Any, TypeVar
from urllib.parse import urlsplit

from flask import current_app, g, request

from loopplan_platform.logs import log_context
from loopplan_platform.loopback import is_loopback
from loopplan_platform.store.keys import DEFAULT_TENANT, Key
from loopplan_platform.web.context import backend
from loopplan_platform.web.problems import Problem
from loopplan_platform.web.sign_in import signed_in_key

View = TypeVar("View", bound=Callable[..., Any])

READING = ("GET", "HEAD")


def public(view: View) -> View:
    """Let anyone call this route. Put it below the decorator that registers the route."""
    view.__dict__["access"] = "public"
    return view


def takes_metrics_token(view: View) -> View:
    """Let LOOPPLAN_METRICS_TOKEN open this route, as well as any key."""
    view.__dict__["access"] = "metrics"
    return view


def changes_nothing(view: View) -> View:
    """Let a read-only key call this route, although it takes a POST."""
    view.__dict__["access"] = "reading"
    return view


def guard() -> None:
    """Refuse the call, or note its tenant and its key."""
    access = getattr(current_app.view_functions.get(request.endpoint or ""), "access", None)
    token = _bearer_token()
    if access == "public":
        if request.method not in READING:
            _refuse_other_sites()
    elif not (access == "metrics" and _is_metrics_token(token)):
        g.key = key = _key(token)
        g.tenant = key.tenant if key else DEFAULT_TENANT
        if key:
            g.until_answered.enter_context(log_context(key_id=key.id))
            _hold_to_its_terms(key, is_writing=request.method not in READING and access != "reading")


def _key(token: str) -> Key | None:
    """None while the service has no keys."""
    keys = backend().store.keys
    if token and (key := keys.by_token(token)):
        return key
    if not keys.exist():
        _refuse_other_machines()
        _refuse_other_sites()
        return None
    if not token and (key := signed_in_key()):
        _refuse_other_sites()
        return key
    raise _unauthorised(
        "This API key is unknown or revoked." if token else "Send an API key: Authorization: Bearer KEY."
    )


def _hold_to_its_terms(key: Key, *, is_writing: bool) -> None:
    if key.has_expired:
        raise _unauthorised(f"This API key expired on {key.expires_at:%Y-%m-%d at %H:%M} UTC.")
    if key.is_read_only and is_writing:
        raise Problem(403, "This API key is read-only.")


def _unauthorised(detail: str) -> Problem:
    return Problem(401, detail, headers={"WWW-Authenticate": "Bearer"})


def _bearer_token() -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


def _is_metrics_token(token: str) -> bool:
    expected = backend().settings.metrics_token
    return bool(expected) and hmac.compare_digest(token.encode(errors="replace"), expected.encode())


def _refuse_other_machines() -> None:
    """A proxy on this machine must not open the service, nor a foreign name that resolves to loopback."""
    forwarded = request.headers.get("X-Forwarded-For", "").replace(",", " ").split()
    if not all(map(is_loopback, [request.remote_addr or "", *forwarded, _host_name(request.host)])):
        raise Problem(
            403, "Until an API key exists, the service answers on localhost only. Run: loopplan keys create NAME"
        )


def _refuse_other_sites() -> None:
    """A page of another site must not act through the user's browser."""
    origin = request.headers.get("Origin")
    foreign = origin is not None and origin.partition("://")[2].lower() != request.host.lower()
    # Following a link from elsewhere is harmless, and sends no Origin.
    sent_from_elsewhere = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
    if foreign or (sent_from_elsewhere and request.method not in READING):
        raise Problem(403, "Calls from another site's pages are refused.")


def _host_name(host_and_port: str) -> str:
    try:
        return urlsplit(f"//{host_and_port}").hostname or ""
    except ValueError:
        return ""
