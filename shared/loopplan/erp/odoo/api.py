"""Odoo's JSON-2 API, which came with version 19."""

import datetime
import zoneinfo
from collections.abc import Iterable
from typing import Any

from loopplan.erp.live.wire import PAGE, Record, Refused, Wire, json_in, member, paged
from loopplan.errors import ErpError
from loopplan.wording import quoted

VERSION = "19"
_APPS = {"mrp": "Manufacturing", "purchase": "Purchase", "stock": "Inventory"}


class Api:
    def __init__(self, wire: Wire, database: str) -> None:
        if not (database.isascii() and database.isprintable() and database.strip() == database != ""):
            raise ErpError(f"{quoted(database)} is not the name of an Odoo database.")
        self._wire, self._database = wire, database
        self.context: Record = {"active_test": False}
        self.version = self._version()
        self.user = self.ask("res.users", "context_get")
        # Names must not change with the language of the key's user, since they are ids in a request.
        self.context["lang"] = "en_US"
        try:
            self._zone: datetime.tzinfo = zoneinfo.ZoneInfo(self.user.get("tz") or "UTC")
        except zoneinfo.ZoneInfoNotFoundError:
            self._zone = datetime.UTC

    def read(self, model: str, fields: list[str], domain: Iterable[Any] = ()) -> list[Record]:
        """A link comes as its id alone, which saves Odoo from working out a name for each. What is empty is False."""

        def page_after(last: int) -> list[Record]:
            search: Record = {"domain": [*domain, ("id", ">", last)], "fields": fields, "order": "id", "limit": PAGE}
            return list(self.ask(model, "search_read", **search, load=None))

        return list(paged(page_after))

    def ask(self, model: str, method: str, *, writes: bool = False, **arguments: Any) -> Any:
        body, headers = {"context": self.context, **arguments}, {"X-Odoo-Database": self._database}
        answer = self._wire.call("POST", f"/json/2/{model}/{method}", writes=writes, json=body, headers=headers)
        if answer.is_success and (json_in(answer) is not None or answer.text == "null"):
            return answer.json()
        message = member(answer, "message")
        said = self._wire.discreet(message or f"{answer.status_code} {answer.reason_phrase}")
        if answer.status_code == 401:
            raise ErpError(f"Odoo refused the key. It may have expired, or not be for {quoted(self._database)}.")
        if writes and answer.status_code in (403, 404, 422):
            raise Refused(f"Odoo refused: {said}.")
        if answer.status_code == 404 and not message:
            raise ErpError(f"Odoo at {self._wire.address} has no database {quoted(self._database)}.")
        if answer.status_code == 404 and (app := _APPS.get(model.partition(".")[0])):
            raise ErpError(f"Odoo's database {quoted(self._database)} needs the {app} app installed.")
        raise ErpError(f"Odoo refused the call for {model}: {said}.")

    def day_of(self, moment: str | None) -> datetime.date | None:
        """Odoo's times are in UTC, and a planner's days are local."""
        return datetime.datetime.fromisoformat(f"{moment}Z").astimezone(self._zone).date() if moment else None

    def moment_of(self, day: datetime.date | None) -> str:
        """Noon is the same day for colleagues in most other time zones."""
        assert day
        local = datetime.datetime.combine(day, datetime.time(12), self._zone)
        return f"{local.astimezone(datetime.UTC):%Y-%m-%d %H:%M:%S}"

    def _version(self) -> str:
        version = member(self._wire.call("GET", "/web/version", keyed=False), "version")
        if not isinstance(version, str):
            raise ErpError(f"No Odoo {VERSION} answers at {self._wire.address}. For an older one, use loopplan import.")
        if version.removeprefix("saas~").partition(".")[0] != VERSION:
            raise ErpError(f"This is Odoo {self._wire.discreet(version)}, and the connector is for {VERSION}.")
        return self._wire.discreet(version)
