"""A plan's periods, as its calendar names them."""

from loopplan.desk.binder import Binder
from loopplan_results.dashboard import words


class Periods:
    def __init__(self, binder: Binder) -> None:
        self.all, self._calendar = binder.periods, binder.calendar
        self.are_dated = self._calendar is not None

    def date(self, period: int) -> str | None:
        return str(self._calendar.first_day(period)) if self._calendar else None

    def short(self, period: int) -> str:
        """For an axis or the head of a column."""
        if self._calendar is None:
            return str(period)
        return words.day(str(self.date(period)), with_year=self._calendar.period == "month")

    def long(self, period: int) -> str:
        return words.day(str(self.date(period))) if self._calendar else f"period {period}"

    def during(self, period: int) -> str:
        """To end a sentence with."""
        if self._calendar is None:
            return f"in period {period}"
        unit = self._calendar.period
        return f"on {self.long(period)}" if unit == "day" else f"in the {unit} of {self.long(period)}"
