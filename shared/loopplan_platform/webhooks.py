"""Where callbacks may go, and the secrets that sign them."""

import base64
import hmac

import httpx

_DEFAULT_PORTS = {"http": 80, "https": 443}


def refusal(url: str, allowed_hosts: frozenset[str]) -> str | None:
    """Why a callback may not go to this address, or None if it may.

    The address is parsed by the library that will call it, so the two cannot disagree about its host.
    """
    try:
        address = httpx.URL(url)
        host = address.raw_host.decode("ascii").lower()
    except (httpx.InvalidURL, UnicodeError):
        return "Not a valid URL."
    if address.scheme not in _DEFAULT_PORTS or not host or not 0 <= (address.port or 0) < 2**16:
        return "Must be an http or https URL."
    if address.userinfo:
        return "Must not hold a user name or password. Callbacks are signed instead."
    if ":" in host:
        host = f"[{host}]"
    port = _DEFAULT_PORTS[address.scheme] if address.port is None else address.port
    if allowed_hosts.isdisjoint({host, f"{host}:{port}"}):
        return f"Callbacks to {host}:{port} are not allowed. The operator lists hosts in LOOPPLAN_WEBHOOK_HOSTS."
    return None


def fingerprint(service_secret: str) -> str:
    """Tells one secret from another, and nothing that would help to sign with it."""
    return hmac.digest(service_secret.encode(), b"fingerprint", "sha256")[:8].hex()


def signing_secret(service_secret: str, tenant: str) -> str:
    """A tenant's secret in the Standard Webhooks form. It tells nothing about another tenant's."""
    derived = hmac.digest(service_secret.encode(), f"webhook:{tenant}".encode(), "sha256")
    return "whsec_" + base64.b64encode(derived).decode()
