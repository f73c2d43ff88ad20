"""Some rows of a table, as the parameters of a call pick them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple
from urllib.parse import urlencode

from flask import Response, request
from marshmallow import Schema, fields, validate

from loopplan.desk.binder import Binder
from loopplan.solving.plan import Row
from loopplan.wording import listed
from loopplan_platform.addresses import own
from loopplan_platform.schemas import described
from loopplan_platform.web.problems import invalid_parameters

PAGING_HEADERS = {
    "X-Total-Count": {"description": "The rows that match, on all pages.", "schema": {"type": "integer"}},
    "Link": {"description": "The next page, if there is one.", "schema": {"type": "string"}},
}


class Paging(Schema):
    limit = fields.Integer(validate=validate.Range(1), metadata=described("The most rows to give. By default, all."))
    offset = fields.Integer(validate=validate.Range(0), metadata=described("The rows to pass over first."))


def filter_schema(name: str, columns: Iterable[str], base: type[Schema] = Paging) -> Schema:
    """A parameter for each column. One that is repeated matches any of its values."""
    filters: dict[str, Any] = {
        column: fields.List(
            fields.Integer() if column.endswith("period") else fields.String(),
            metadata=described(f"Only the rows with this `{column}`."),
        )
        for column in columns
    }
    return base.from_dict(filters, name=name)()


class Selection(NamedTuple):
    rows: Sequence[Row]
    offset: int
    total: int

    @classmethod
    def of(cls, rows: Sequence[Row], limit: int | None = None, offset: int = 0) -> "Selection":
        return cls(rows[offset : offset + limit if limit else None], offset, len(rows))

    def told_in(self, response: Response) -> Response:
        response.headers["X-Total-Count"] = str(self.total)
        if (end := self.offset + len(self.rows)) < self.total:
            query = urlencode(request.args.to_dict(flat=False) | {"offset": [end]}, doseq=True)
            response.headers["Link"] = f'<{own(request.path)}?{query}>; rel="next"'
        return response


def selected(binder: Binder, table: str, columns: Collection[str], parameters: Mapping[str, Any]) -> Selection:
    """`columns` are those by which this table can be filtered."""
    paging = {name: value for name, value in parameters.items() if name in ("limit", "offset")}
    filters = {name: values for name, values in parameters.items() if name not in paging}
    if strangers := [name for name in filters if name not in columns]:
        raise invalid_parameters((name, f"This table is filtered by {listed(columns, 'or')}.") for name in strangers)
    return Selection.of(binder.select(table, filters) if binder.has(table) else [], **paging)
