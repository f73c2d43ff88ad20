"""Dates in place of period numbers, in a request and in its result."""

import datetime
import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from marshmallow import ValidationError
from numpy.typing import NDArray

from loopplan.errors import Fault, Path
from loopplan.fuzzy.numbers import likely
from loopplan.schema.columns import one_of
from loopplan.schema.fields import Choice, Date
from loopplan.schema.records import ListOf, Record, Table, Timing, dates_of, declare, faults_in, fields_of, tables_of
from loopplan.wording import counted, figure

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
DATE_COLUMNS = {f"{event}period": f"{event}date" for event in ("", "due_", "release_", "needed_", "complete_", "for_")}
_DATE = Date("")
_NEVER = 10**8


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

    def last_period_by(self, date: datetime.date) -> int:
        """The last period to have begun by this date; 0 if none has."""
        period = self.period_of(date)
        return period if period and self.first_day(period) <= np.datetime64(date) else 0

    def first_period_from(self, date: datetime.date) -> int:
        """The first period to begin on or after this date."""
        return 1 if date <= self.start else self.last_period_by(date - datetime.timedelta(1)) + 1

    def add_dates(self, columns: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
        """A table with dates after each column of periods. A model without periods releases its orders at the start."""
        day = functools.cache(lambda period: None if period is None else str(self.first_day(period)))
        dated = {}
        for name, column in columns.items():
            dated[name] = column
            if name in DATE_COLUMNS:
                periods = column.tolist()
                if name == "release_period":
                    periods = [
                        period or (None if due else 1)
                        for period, due in zip(periods, columns["due_period"], strict=True)
                    ]
                dated[DATE_COLUMNS[name]] = np.fromiter(map(day, periods), object)
        return dated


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
            name: (self._read_table if "date" in dates_of(table.row) else self._read_spans)(name, table, data[name])
            for name, table in tables_of(data_type).items()
            if dates_of(table.row) and isinstance(data.get(name), list)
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

    def _read_spans(self, name: str, table: Table, given: list[Any]) -> list[Any]:
        """Rows that hold from one date to another. They hold in the periods whose first day lies between the two."""
        rows = [dict(row) if isinstance(row, dict) else row for row in given]
        for index, row in enumerate(rows):
            if not isinstance(row, dict):
                continue
            first, last = (self._end_of_span(row, (name, index, date), p) for date, p in dates_of(table.row).items())
            if first and last and first > last:
                self.faults.append(Fault((name, index, "from_date"), f"Must not be after to_date, {last}."))
            elif self.calendar:
                if first:
                    row["from_period"] = self.calendar.first_period_from(first)
                if last:
                    row["to_period"] = self.calendar.last_period_by(last)
                if last and (row["to_period"] < (row["from_period"] if first else 1)):
                    # It holds in no period. Moved past the horizon, it keeps its number and a key of its own.
                    row["from_period"] = row["to_period"] = _NEVER + index
        return rows

    def _end_of_span(self, row: dict[str, Any], path: tuple[str, int, str], period: str) -> datetime.date | None:
        try:
            if (date := row.pop(path[-1], None)) is not None and row.get(period) is not None:
                raise ValidationError("Give a date or a period, not both.")
            return None if date is None else _DATE.read(date)
        except ValidationError as error:
            self.faults += faults_in(error.messages, path)
            return None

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
