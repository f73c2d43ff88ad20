"""Tryton's REST API, which is the one that takes a key."""

import base64
import datetime
import json
from collections.abc import Iterable
from decimal import Decimal
from typing import Any
from urllib.parse import quote

from loopplan.erp.live.wire import PAGE, Record, Refused, Wire, json_in, member, paged
from loopplan.errors import ErpError
from loopplan.wording import listed, quoted

SERIES = "8.2"
_NEEDED = {"production": "production", "purchase.purchase": "purchase", "sale.sale": "sale"}
_OPTIONAL = {
    "stock.order_point": "min_quantity",
    "purchase.product_supplier": "quantity_minimal",
    "product.product-production.bom": "routing",
    "production": "work_center",
}


class Api:
    def __init__(self, wire: Wire, database: str) -> None:
        self._wire, self._database = wire, database
        self._context: dict[str, Any] = {}
        self._check_version()
        # Without a company, costs read as null and no error says so.
        self.company: int = self.ask("res.user", "get_preferences", context_only=True).get("company")
        if not self.company:
            raise ErpError("The key's user has no current company. Choose one in its preferences.")
        self._context = {"company": self.company, "active_test": False}
        models = {row["name"] for row in self.read("ir.model", ["name"], [("name", "in", list(_NEEDED))])}
        if lacking := [module for model, module in _NEEDED.items() if model not in models]:
            raise ErpError(f"Tryton's database {quoted(database)} needs the module {listed(lacking)} activated.")
        asked = [("model", "in", list(_OPTIONAL)), ("name", "in", list(_OPTIONAL.values()))]
        self._fields = {(row["model"], row["name"]) for row in self.read("ir.model.field", ["model", "name"], asked)}

    def has(self, model: str) -> bool:
        """Whether the optional module that we would use on this model is active."""
        return (model, _OPTIONAL[model]) in self._fields

    def read(self, model: str, fields: list[str], domain: Iterable[Any] = (), **context: Any) -> list[Record]:
        def page_after(last: int) -> list[Record]:
            query = {
                "d": _encoded([*domain, ("id", ">", last)]),
                "o": _encoded([("id", "ASC")]),
                "s": PAGE,
                "f": fields,
            }
            return list(self._call("GET", model, context, params=query))

        rows = list(paged(page_after))
        # Tryton leaves out a field that the user may not read, and says nothing.
        if rows and (hidden := [field for field in fields if field.partition(".")[0] not in rows[0]]):
            raise ErpError(f"The key's user may not read {listed(hidden)} of {model} in Tryton.")
        return rows

    def ask(self, model: str, method: str, **arguments: Any) -> Any:
        return self._call("POST", f"{model}/{method}", json=arguments)

    def create(self, model: str, values: Record) -> int:
        body = json.dumps(values, default=_tagged)
        return int(self._call("POST", model, writes=True, content=body, params={"f": "id"})["id"])

    def delete(self, model: str, id_: int) -> None:
        self._call("DELETE", f"{model}/{id_}", writes=True)

    def _check_version(self) -> None:
        question = {"id": 1, "method": "common.server.version", "params": []}
        series = member(self._wire.call("POST", "/rpc/", keyed=False, json=question), "result")
        if not isinstance(series, str):
            raise ErpError(f"No Tryton {SERIES} answers at {self._wire.address}. Check the address.")
        if series != SERIES:
            raise ErpError(f"This is Tryton {self._wire.discreet(series)}, and the connector is for {SERIES}.")

    def _call(self, method: str, path: str, context: Record | None = None, writes: bool = False, **parts: Any) -> Any:
        headers = {"X-Tryton-Context": _encoded(self._context | (context or {})), "Content-Type": "application/json"}
        address = f"/{quote(self._database, safe='')}/rest/model/{path}"
        answer = self._wire.call(method, address, writes=writes, headers=headers, **parts)
        if answer.status_code == 204 or (answer.is_success and json_in(answer) is not None):
            return answer.json(object_hook=_untagged) if answer.content else None
        said = self._wire.discreet(member(answer, "message") or f"{answer.status_code} {answer.reason_phrase}")
        if answer.status_code == 401:
            raise ErpError("Tryton refused the key. It must be that of a validated user application of type REST API.")
        if writes and answer.status_code in (400, 404):
            raise Refused(f"Tryton refused: {said}.")
        if answer.status_code == 404:
            raise ErpError(f"Tryton at {self._wire.address} has no database {quoted(self._database)}.")
        raise ErpError(f"Tryton refused the call for {path}: {said}.")


def _encoded(value: object) -> str:
    return base64.urlsafe_b64encode(json.dumps(value, default=_tagged).encode()).decode()


def _tagged(value: datetime.date | Decimal) -> Record:
    if isinstance(value, Decimal):
        return {"__class__": "Decimal", "decimal": str(value)}
    return {"__class__": "date", "year": value.year, "month": value.month, "day": value.day}


def _untagged(value: Record) -> Any:
    """Money as a float, and a duration in days."""
    match value.get("__class__"):
        case "date":
            return datetime.date(value["year"], value["month"], value["day"])
        case "Decimal":
            return float(value["decimal"])
        case "timedelta":
            return value["seconds"] / 86_400
    return value
