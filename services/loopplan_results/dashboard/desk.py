"""What every page about a plan's items, orders and resources has at hand."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from flask import abort, redirect, request
from werkzeug import Response

from loopplan.core.desk import Section
from loopplan.solving.plan import Row
from loopplan.wording import quoted
from loopplan_platform.addresses import own
from loopplan_platform.store.records import Job
from loopplan_platform.web.context import binder_of, find_job
from loopplan_platform.web.problems import Problem
from loopplan_results.dashboard import words
from loopplan_results.dashboard.links import Links
from loopplan_results.dashboard.pages import page_number, render
from loopplan_results.dashboard.periods import Periods
from loopplan_results.dashboard.tables import FIRST_ROWS, Page, Table, cell_text, plan_table


class ShownSection(NamedTuple):
    number: int
    title: str
    page: Page
    table: Table


def has_plan(job: Job) -> bool:
    return bool(job.summary and job.summary["objectives"])


class OpenPlan:
    """A job without a plan sends the browser to its summary, which says why."""

    def __init__(self, job_id: str) -> None:
        self.job = find_job(job_id)
        if not has_plan(self.job):
            abort(redirect(own(f"/jobs/{self.job.id}"), 303))
        self.binder, self.links = binder_of(self.job), Links(self.job)
        self.desk, self.periods = self.binder.desk, Periods(self.binder)

    def render(self, template: str, **context: Any) -> Response:
        return render(template, job=self.job, links=self.links, periods=self.periods, desk=self.desk, **context)

    def asked_id(self, kind: str) -> str:
        if not (id_ := request.args.get(kind)):
            raise Problem(404, f"The address names no {kind}.")
        self.binder.require(kind, id_)
        return id_

    def asked_period(self, *, beyond_too: bool = False) -> int | None:
        """An order may be due `beyond` the last period."""
        if not (text := request.args.get("period")):
            return None
        period = int(text) if text.isdecimal() and len(text) < 8 else 0
        if period not in self.periods.all and not (beyond_too and period):
            raise Problem(404, f"There is no period {quoted(text)}. The plan has {len(self.periods.all)}.")
        return period

    def master(self, kind: str, id_: str) -> Row:
        """What the request says about it, but for its id."""
        rows = (row for each in self._of(kind, self.desk.masters) for row in self._rows(each, id_))
        return {name: cell for row in rows for name, cell in row.items() if cell is not None}

    def sections(self, kind: str, id_: str) -> Iterator[ShownSection]:
        """Each shows its first rows, until the address asks for one of its pages."""
        for number, section in enumerate(self._of(kind, self.desk.sections)):
            if rows := self._rows(section, id_):
                is_asked = request.args.get("section", type=int) == number
                page = Page.of(rows, page_number()) if is_asked else Page.of(rows, 1, FIRST_ROWS)
                headings = words.DUE if section.table in (self.desk.customer_lines or ()) else None
                yield ShownSection(number, section.title, page, plan_table(page.rows, self.links, headings=headings))

    def _of(self, kind: str, sections: tuple[Section, ...]) -> Iterator[Section]:
        return (section for section in sections if self.desk.kind_of(section.column) == kind)

    def _rows(self, section: Section, id_: str) -> list[Row]:
        rows = self.binder.rows(section.table, **{section.column: [id_]})
        return [self._dated(row) | {section.column: None} for row in rows]

    def _dated(self, row: Row) -> Row:
        """Under a calendar, some of a request's rows may give periods and others dates."""
        return row | {"date": self.periods.date(row["period"])} if row.get("period") and not row.get("date") else row


def facts(master: Mapping[str, Any]) -> dict[str, str]:
    return {name: cell_text(cell) for name, cell in master.items() if name != "name"}
