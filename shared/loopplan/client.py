"""A client for the HTTP API."""

import contextlib
import math
import os
import random
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from time import monotonic, sleep
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import quote

from loopplan.errors import Fault, InvalidRequest

if TYPE_CHECKING:
    import httpx

Json = dict[str, Any]
# A request itself, or the path of a JSON file, a workbook, or a zip or folder of CSV files.
Submittable = Mapping[str, Any] | str | os.PathLike[str]

_PASSING = (429, 502, 503, 504)
_LONGEST_PAUSE = 30
_FINISHED = ("succeeded", "failed", "cancelled")


class ServiceError(Exception):
    """The service refused a call or could not be reached. `status` is None if it never answered."""

    def __init__(self, detail: str, status: int | None = None, problem: Mapping[str, Any] | None = None) -> None:
        super().__init__(detail)
        self.status = status
        self.problem = problem or {}


class JobFailed(ServiceError):
    """The job failed or was cancelled, so it has no result."""

    def __init__(self, job: Json) -> None:
        reason = f"failed: {job['error']['detail']}" if job.get("error") else "was cancelled."
        super().__init__(f"Job {job['id']} {reason}")
        self.job = job


class Client:
    """A request with faults raises `InvalidRequest`, as `loopplan.solve` does. Any other refusal is a `ServiceError`.

    A call is tried again `retries` times after a network fault or a 429, 502, 503 or 504. That is safe, since each
    submission carries an idempotency key. `options` go to `httpx.Client`, as `verify` or `proxy` would.
    """

    def __init__(
        self, url: str, key: str | None = None, *, timeout: float = 120, retries: int = 5, **options: Any
    ) -> None:
        # Imported here, so that planning without a service does not pay for it.
        import httpx

        headers = {**options.pop("headers", {}), **({"Authorization": f"Bearer {key.strip()}"} if key else {})}
        try:
            self._http = httpx.Client(base_url=url, headers=headers, timeout=timeout, **options)
        except httpx.InvalidURL as error:
            raise ValueError(f"{url!r} is not an address: {error}.") from None
        if self._http.base_url.scheme not in ("http", "https") or not self._http.base_url.host:
            raise ValueError(f"The address must start with http:// or https:// and name a host, not {url!r}.")
        self._timeout = timeout
        self._retries = retries

    def solve(self, request: Submittable, *, idempotency_key: str | None = None, timeout: float | None = None) -> Json:
        """Submit, wait and return the result. An infeasible request has a result too: look at its `status`."""
        job = self.wait(self.submit(request, idempotency_key=idempotency_key)["id"], timeout=timeout)
        if job["state"] != "succeeded":
            raise JobFailed(job)
        return self.result(job["id"])

    def submit(self, request: Submittable, *, idempotency_key: str | None = None) -> Json:
        """The new job. Give your own key to be safe from duplicates also when your program starts again."""
        return self._json("POST", "/v1/jobs", headers=_once(idempotency_key), **_body(request))

    def validate(self, request: Submittable) -> list[str]:
        """The request's warnings."""
        return list(self._json("POST", "/v1/validate", **_body(request))["warnings"])

    def rerun(self, job_id: str, changes: Mapping[str, Any], *, idempotency_key: str | None = None) -> Json:
        """A new job, whose request is that job's with a JSON Merge Patch applied."""
        return self._json("POST", _of(job_id, "/rerun"), headers=_once(idempotency_key), **_body(changes))

    def replan(self, job_id: str, changes: Mapping[str, Any], *, idempotency_key: str | None = None) -> Json:
        """A new job, with `orders` firmed, moved or resized, and `demand` or `capacities` changed."""
        return self._json("POST", _of(job_id, "/replan"), headers=_once(idempotency_key), **_body(changes))

    def job(self, job_id: str) -> Json:
        return self._json("GET", _of(job_id))

    def wait(self, job_id: str, *, timeout: float | None = None) -> Json:
        """The job once it has finished, in whatever state. After `timeout` seconds, TimeoutError; the job goes on."""
        deadline = math.inf if timeout is None else monotonic() + timeout
        while True:
            hold = max(0, min(deadline - monotonic(), self._timeout / 2, 30))
            job = self._json("GET", _of(job_id), params={"wait": round(hold, 3)})
            if job["state"] in _FINISHED:
                return job
            if monotonic() >= deadline:
                raise TimeoutError(f"Job {job_id} is still {job['state']}.")
            # A service with many callers waiting answers at once instead of holding the call.
            sleep(0.2)

    def result(self, job_id: str) -> Json:
        return self._json("GET", _of(job_id, "/result"))

    def best(self, job_id: str) -> Json | None:
        """The best plan so far, in the form of a result. None while the job has none."""
        try:
            return self._json("GET", _of(job_id, "/best"))
        except ServiceError as error:
            if error.status != 409:
                raise
            return None

    def log(self, job_id: str) -> list[Json]:
        """The job's story, oldest first. Each entry has a `time`, an `event` and a `message`."""
        return list(self._json("GET", _of(job_id, "/log"))["entries"])

    def events(self, job_id: str) -> Iterator[Json]:
        """The job's events as they happen, until it has finished. Each names its kind in `event`.

        A stream that breaks off is resumed where it stopped.
        """
        import httpx
        from httpx_sse import EventSource

        resumption: dict[str, str] = {}
        while True:
            response = self._call("GET", _of(job_id, "/events"), headers=resumption, stream=True)
            with contextlib.closing(response), contextlib.suppress(httpx.TransportError):
                for event in EventSource(response).iter_sse():
                    if event.data:
                        resumption["Last-Event-ID"] = event.id
                        yield (told := {"event": event.event} | event.json())
                        if told.get("state") in _FINISHED:
                            return
            sleep(1)

    def orders(self, job_id: str, *, action: str | None = None, erp: str | None = None, **filters: Any) -> list[Json]:
        """The planned orders. With `erp` (`odoo` or `erpnext`) and an `action`, in that system's import columns.

        `filters` are columns with a value or a list of values, and `limit` and `offset`.
        """
        return self._rows(_of(job_id, "/orders"), filters | {"action": action or None, "for": erp or None})

    def table(self, job_id: str, name: str, /, **filters: Any) -> list[Json]:
        """One table of the plan. `filters` are as for `orders`."""
        return self._rows(_of(job_id, f"/plan/{quote(name, safe='')}"), filters)

    def attention(self, job_id: str, *, limit: int | None = None, offset: int | None = None) -> Json:
        """By name, each list of exceptions with its `total` and its first `rows`."""
        paging = _given({"limit": limit, "offset": offset})
        return dict(self._call("GET", _of(job_id, "/attention"), params=paging).json())

    def trace(
        self,
        job_id: str,
        *,
        order: str | None = None,
        item: str | None = None,
        period: int | None = None,
        action: str | None = None,
        route: str | None = None,
    ) -> list[Json]:
        """As `loopplan.trace`."""
        query = {"order": order, "item": item, "period": period, "action": action, "route": route}
        return self._rows(_of(job_id, "/trace"), query)

    def lots(self, job_id: str, resource: str, period: int) -> list[Json]:
        """The orders behind a resource's load in a period."""
        return self._rows(_of(job_id, "/lots"), {"resource": resource, "period": period})

    def differences(self, job_id: str, *, since: str | None = None) -> list[Json]:
        """The orders added, moved, resized or dropped since another job's plan, which by default is the parent's."""
        return self._rows(_of(job_id, "/differences"), {"since": since})

    def workbook(self, job_id: str) -> bytes:
        """The result as the content of an .xlsx file."""
        return self._call("GET", _of(job_id, "/result.xlsx")).content

    def cancel(self, job_id: str) -> Json:
        return self._json("POST", _of(job_id, "/cancel"))

    def stop(self, job_id: str) -> Json:
        """End a running job, and keep its best plan so far."""
        return self._json("POST", _of(job_id, "/stop"))

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _rows(self, path: str, parameters: Mapping[str, Any]) -> list[Json]:
        return list(self._call("GET", path, params=_given(parameters)).json())

    def _json(self, method: str, path: str, **options: Any) -> Json:
        response = self._call(method, path, **options)
        if not (answer := _object_in(response)):
            raise ServiceError(f"The answer from {self._address} is not loopplan's.", response.status_code)
        return answer

    def _call(self, method: str, path: str, *, stream: bool = False, **options: Any) -> "httpx.Response":
        import httpx

        attempt = 0
        while True:
            pause = 0.25 * 2 ** min(attempt, 10) * random.uniform(1, 1.5)
            try:
                response = self._http.send(self._http.build_request(method, path, **options), stream=stream)
                if not response.is_success:
                    response.read()
            except httpx.RequestError as error:
                if attempt >= self._retries:
                    raise ServiceError(f"Cannot reach {self._address}: {error}") from error
            else:
                if response.is_success:
                    return response
                if attempt >= self._retries or response.status_code not in _PASSING:
                    raise _refusal(response)
                if (asked := response.headers.get("Retry-After", "")).isdecimal():
                    pause = int(asked)
            sleep(min(pause, _LONGEST_PAUSE))
            attempt += 1

    @property
    def _address(self) -> str:
        return str(self._http.base_url.copy_with(userinfo=b""))


def _of(job_id: str, part: str = "") -> str:
    return f"/v1/jobs/{quote(job_id, safe='')}{part}"


def _given(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """An empty list would vanish from the address, and so match every row."""
    if empty := [name for name, value in parameters.items() if isinstance(value, list | tuple) and not value]:
        raise ValueError(f"The filter {empty[0]} needs at least one value.")
    return {name: value for name, value in parameters.items() if value is not None}


def _once(key: str | None) -> dict[str, str]:
    if key is not None and not (key.strip() and key.isascii() and key.isprintable()):
        raise ValueError("An idempotency key must be printable ASCII text.")
    return {"Idempotency-Key": key.strip() if key else str(uuid.uuid4())}


def _body(request: Submittable) -> dict[str, Any]:
    if isinstance(request, Mapping):
        return {"json": dict(request)}
    from loopplan.files.reading.uploads import zipped

    path = Path(request)
    name, content = ("tables.zip", zipped(path)) if path.is_dir() else (path.name, path.read_bytes())
    return {"files": {"file": (name.encode(errors="replace").decode(), content)}}


def _object_in(response: "httpx.Response") -> Json:
    try:
        body = response.json()
    except ValueError:
        return {}
    return body if isinstance(body, dict) else {}


def _refusal(response: "httpx.Response") -> Exception:
    problem = _object_in(response)
    if response.status_code == 422 and problem.get("errors"):
        return InvalidRequest(map(_fault, problem["errors"]))
    detail = problem.get("detail") or f"The service answered {response.status_code} {response.reason_phrase}."
    return ServiceError(str(detail), response.status_code, problem)


def _fault(error: Json) -> Fault:
    steps = [step.replace("~1", "/").replace("~0", "~") for step in error["pointer"].split("/")[1:]]
    path = tuple(int(step) if step.isdecimal() and step == str(int(step)) else step for step in steps)
    return Fault(
        path, error["detail"], {name: part for name, part in error.items() if name not in ("pointer", "detail")}
    )
