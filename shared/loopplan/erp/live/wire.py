"""Calls to an ERP over HTTP."""

from collections.abc import Callable, Iterator
from typing import Any

import httpx
import tenacity

from loopplan.errors import ErpError

Record = dict[str, Any]

PAGE = 2000
_ATTEMPTS = 4
_BUSY, _AWAY = (429,), (502, 503, 504)


class Refused(ErpError):
    """The ERP understood a write and would not do it. Others may still succeed."""


class _Passing(ErpError):
    """Another attempt may succeed, and can do no harm."""


class Wire:
    """`options` go to `httpx.Client`. No redirect is followed, so the key goes to the given address alone."""

    def __init__(self, url: str, key: str, timeout: float, **options: Any) -> None:
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.userinfo or address.query:
            raise ErpError("The ERP's address must hold no password and no query. The key goes in LOOPPLAN_ERP_KEY.")
        if address.scheme not in ("http", "https") or not address.host:
            raise ErpError("The ERP's address must start with http:// or https:// and name a host.")
        if not (key.isascii() and key.isprintable()):
            raise ErpError("The key holds a character that no key has. Copy it again.")
        self.address = str(address).rstrip("/")
        self._key = key
        self._http = httpx.Client(base_url=self.address, timeout=httpx.Timeout(timeout, connect=10), **options)

    @tenacity.retry(
        retry=tenacity.retry_if_exception_type(_Passing),
        stop=tenacity.stop_after_attempt(_ATTEMPTS),
        wait=tenacity.wait_exponential(0.25) + tenacity.wait_random(0, 0.1),
        reraise=True,
    )
    def call(self, method: str, path: str, *, writes: bool = False, keyed: bool = True, **parts: Any) -> httpx.Response:
        """A write is sent again only if it cannot have arrived, since no ERP refuses the same order twice."""
        headers = parts.pop("headers", {}) | ({"Authorization": f"Bearer {self._key}"} if keyed else {})
        unsure = " It may have been written: push again to see." if writes else ""
        try:
            answer = self._http.request(method, path, headers=headers, **parts)
        except (httpx.ConnectError, httpx.ConnectTimeout) as error:
            kind = ErpError if "SSL" in str(error) else _Passing
            raise kind(f"Cannot reach {self.address}: {self.discreet(error)}.") from None
        except httpx.RequestError as error:
            kind = ErpError if writes or isinstance(error, httpx.TimeoutException) else _Passing
            raise kind(f"{self.address} gave no answer: {self.discreet(error)}.{unsure}") from None
        if answer.status_code in _BUSY:
            raise _Passing(f"{self.address} is too busy ({answer.status_code}).")
        if answer.status_code in _AWAY:
            raise (ErpError if writes else _Passing)(f"{self.address} is away ({answer.status_code}).{unsure}")
        if answer.has_redirect_location:
            target = self.discreet(answer.headers["Location"])
            raise ErpError(f"{self.address} redirects to {target}. Give the address at which the ERP itself answers.")
        return answer

    def discreet(self, said: object) -> str:
        """Someone else's words on one line, without the key."""
        return " ".join(str(said).replace(self._key, "[the key]").split())[:400].rstrip(".")

    def close(self) -> None:
        self._http.close()


def json_in(answer: httpx.Response) -> Any:
    try:
        return answer.json()
    except ValueError:
        return None


def member(answer: httpx.Response, name: str) -> Any:
    return body.get(name) if isinstance(body := json_in(answer), dict) else None


def paged(page_after: Callable[[int], list[Record]]) -> Iterator[Record]:
    """Pages go by id, not by offset, so a record that is added or deleted meanwhile moves no other."""
    last = 0
    while page := page_after(last):
        yield from page
        if len(page) < PAGE:
            return
        last = page[-1]["id"]
