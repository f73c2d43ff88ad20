"""Dates in place of period numbers, in a request and in its result."""

import datetime
import functools
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from marshmallow import ValidationError

from loopplan.errors import Fault, Path
from loopplan.fuzzy.numbers import likely
from loopplan.schema.columns import one_of
from loopplan.schema.fields import Choice, Date
from loopplan.schema.records import ListOf, Record, Table, Timing, declare, faults_in, fields_of, tables_of
from loopplan.wording import counted, figure

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
DATE_COLUMNS = {"period": "date", "due_period": "due_date", "release_period": "release_date"}
_DATE = Date("")


@dataclass(frozen=True, kw_only=True)
class Calendar(Record):
    start: datetime.date = declare(Date("The first day of period 1."))
    period: str = one_of(("day", "week", "month"), "The length of a period.")
    working_days: tuple[str, ...] | None = declare(
        ListOf(Choice("", choices=WEEKDAYS), "With `day`: the weekdays that are periods.", None, fewest=1, absent="all")
    )
    holidays: tuple[datetime.date, ...] = declare(ListOf(_DATE, "With `day`: dates that are not periods.", ()))

    def faults(self) -> Iterable[Fault]:
        for name in ("working_days", "holidays"):
            if getattr(self, name) and self.period != "day":
                yield Fault((name,), f"Applies only when the period is a day, not a {self.period}.")

    @functools.cached_property
    def _open_days(self) -> np.busdaycalendar:
        return np.busdaycalendar([day in (self.working_days or WEEKDAYS) for day in WEEKDAYS], list(self.holidays))

    def first_day(self, period: int) -> np.datetime64:
        start, offset = np.datetime64(self.start), period - 1
        if self.period == "day":
            return np.busday_offset(start, offset, roll="forward", busdaycal=self._open_days)
        if self.period == "week":
            return start + np.timedelta64(7 * offset, "D")
        month = start.astype("datetime64[M]") + np.timedelta64(offset, "M")
        last_day = (month + np.timedelta64(1, "M")).astype("datetime64[D]") - np.timedelta64(1, "D")
        same_day: np.datetime64 = month.astype("datetime64[D]") + np.timedelta64(self.start.day - 1, "D")
        return min(same_day, last_day)

    def is_closed(self, date: datetime.date) -> bool:
        return self.period == "day" and not np.is_busday(date, busdaycal=self._open_days)

    def period_of(self, date: datetime.date, timing: Timing = "due") -> int:
        """The period in which a date counts; 0 if it is before the start."""
        if date < self.start:
            return 0
        if self.period == "day":
            period = int(np.busday_count(self.start, date, busdaycal=self._open_days)) + 1
            return max(1, period - 1) if timing == "due" and self.is_closed(date) else period
        if self.period == "week":
            return (date - self.start).days // 7 + 1
        period = 12 * (date.year - self.start.year) + date.month - self.start.month + 1
        return period if self.first_day(period) <= np.datetime64(date) else period - 1

    def add_dates(self, rows: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
        """The rows with a date after each period column. A model without periods releases its orders at the start."""
        day = functools.cache(lambda period: str(self.first_day(period)))

        def cells(row: dict[str, Any]) -> Iterable[tuple[str, Any]]:
            for column, value in row.items():
                yield column, value
                if column in DATE_COLUMNS:
                    period = 1 if column == "release_period" and not (value or row["due_period"]) else value
                    yield DATE_COLUMNS[column], None if period is None else day(period)

        return [dict(cells(row)) for row in rows]


@dataclass
class DateReader:
    """Turns the dates of a request's raw rows into periods, and notes what it had to move or leave out.

    Without a `calendar`, which then has faults of its own, dates are checked for their form only.
    """

    calendar: Calendar | None
    periods: int
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _unplaced: set[Path] = field(default_factory=set)

    def read(self, data_type: type, data: dict[str, Any]) -> dict[str, Any]:
        return data | {
            name: self._read_table(name, table, data[name])
            for name, table in tables_of(data_type).items()
            if "period" in fields_of(table.row) and isinstance(data.get(name), list)
        }

    def echoes(self, fault: Fault) -> bool:
        """Whether a fault only says that a row whose date could not be placed has no period."""
        return fault.path in self._unplaced

    def _read_table(self, name: str, table: Table, given: list[Any]) -> list[Any]:
        rows = [dict(row) if isinstance(row, dict) else row for row in given]
        overdue: list[float] = []
        beyond: list[float] = []
        # Order lines share few dates, and the arithmetic of working days is slow.
        period_of = functools.cache(functools.partial(self._period, table))
        for index, row in enumerate(rows):
            if not isinstance(row, dict) or (date := row.pop("date", None)) is None:
                continue
            try:
                if row.get("period") is not None:
                    raise ValidationError("Give a date or a period, not both.")
                period = period_of(_DATE.read(date))
            except ValidationError as error:
                self.faults += faults_in(error.messages, (name, index, "date"))
                period = None
            if period is None:
                self._unplaced.add(("data", name, index, "period"))
                continue
            row["period"] = min(max(1, period), self.periods)
            if period != row["period"] and (quantity := _quantity(table, row)) is not None:
                (overdue if period < 1 else beyond).append(quantity)
                if period > self.periods:
                    # Emptied rather than removed, so that later rows keep their numbers in messages and results.
                    row["quantity"] = 0
        self._warn(name, overdue, "dated before the start, counted as overdue in period 1")
        self._warn(name, beyond, "dated after the horizon, left out")
        return rows

    def _period(self, table: Table, date: datetime.date) -> int | None:
        if self.calendar is None:
            return None
        period = self.calendar.period_of(date, table.timing)
        if 1 <= period <= self.periods:
            if table.timing == "exact" and self.calendar.is_closed(date):
                raise ValidationError(f"{date} is not a working day.")
        elif not table.adds_up:
            last = self.calendar.first_day(self.periods + 1) - np.timedelta64(1, "D")
            raise ValidationError(f"{date} is outside the horizon, {self.calendar.start} to {last}.")
        return period

    def _warn(self, table: str, quantities: list[float], fate: str) -> None:
        if quantities:
            rows = counted(len(quantities), "row")
            self.warnings.append(f"{table}: {rows} with a total quantity of {figure(sum(quantities))} {fate}.")


def _quantity(table: Table, row: dict[str, Any]) -> float | None:
    try:
        return likely(fields_of(table.row)["quantity"].read(row.get("quantity")))
    except ValidationError:
        return None
