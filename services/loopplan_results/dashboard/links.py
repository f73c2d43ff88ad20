"""The address of each thing in a plan. Ids go in the query, where any text is safe."""

from typing import Any
from urllib.parse import urlencode

from loopplan.core.desk import ITEM, ORDER, RESOURCE
from loopplan.models import MODELS
from loopplan.solving.plan import Row
from loopplan_platform.addresses import own
from loopplan_platform.store.records import Job


class Links:
    def __init__(self, job: Job) -> None:
        self._job, self._model = job, MODELS[job.model]

    def page(self, name: str, /, **query: Any) -> str:
        given = urlencode({name: value for name, value in query.items() if value is not None})
        return own(f"/jobs/{self._job.id}/{name}") + (f"?{given}" if given else "")

    def to(self, kind: str, id_: str, **more: Any) -> str:
        return self.page(kind, **{kind: id_}, **more)

    def planned_order(self, action: str, item: str, route: str | None, due_period: int | None) -> str:
        is_traced = self._model.desk.excerpt is not None
        return self.page("supply", item=item, period=due_period, action=action, route=route) if is_traced else ""

    def of_step(self, row: Row) -> str:
        """To the planned order behind a trace's row. A recovery may be of another item, and a route may go unnamed."""
        return self.page("supply", item=row["item"], period=row["due_period"], kind=row["kind"], route=row["route"])

    def of_cell(self, column: str, row: Row) -> str:
        """Empty if it holds no id."""
        desk, id_ = self._model.desk, row[column]
        kind = desk.kind_of(column.removeprefix("for_"))
        if kind == RESOURCE:
            return self.to(kind, id_, period=row.get("period"))
        if kind in (ITEM, ORDER):
            return self.to(kind, id_)
        if column == "route" or column in desk.routes:
            item = next((row[name] for name in row if desk.kind_of(name) == ITEM), None)
            return self.page("orders", item=item if column == "route" else None, route=id_)
        return self.page("orders", supplier=id_) if column == "supplier" else ""

    def cause(self, row: Row) -> str:
        """To the resource or the item that is in the way."""
        if (culprit := row.get("limited_by")) is None:
            return ""
        return (
            self.to(RESOURCE, culprit, period=row["period"]) if row["cause"] == "capacity" else self.to(ITEM, culprit)
        )
