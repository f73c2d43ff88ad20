"""What a request needs and an ERP does not say: the calendar, the horizon, and what it costs to hold stock."""

import datetime
import graphlib
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from loopplan.schema.calendar import Calendar
from loopplan.solving.plan import Row

DAYS = {"day": 1, "week": 7, "month": 30}
# A mistyped year must not stretch the horizon.
_FURTHEST_DAYS = 730


@dataclass(frozen=True, kw_only=True)
class Terms:
    start: datetime.date
    period: str = "week"
    periods: int | None = None
    # Lead times, where the ERP states none.
    buy_days: float = 0
    make_days: float = 0
    # What a year in stock costs, as a share of an item's value.
    holding_rate: float = 0.2

    def lead_time(self, days: float) -> int:
        return max(0, math.ceil(days / DAYS[self.period]))

    @property
    def calendar(self) -> dict[str, Any]:
        return {"start": self.start.isoformat(), "period": self.period}

    @property
    def rate_per_period(self) -> float:
        return self.holding_rate * DAYS[self.period] / 365


def horizon(data: Mapping[str, Any], calendar: Calendar) -> int:
    """Up to the last order, and long enough to make from nothing whatever is wanted.

    The data are not checked yet, so what cannot be read is passed over here and refused later.
    """
    furthest = _FURTHEST_DAYS // DAYS[calendar.period]
    last = max((period for period in _periods(data, calendar) if period <= furthest + 1), default=1)
    return max(last, 1 + min(_longest_wait(data), furthest))


def _periods(data: Mapping[str, Any], calendar: Calendar) -> Iterator[int]:
    rows = [
        row for table in ("demand", "forecast", "receipts", "returns", "firm_orders") for row in data.get(table, ())
    ]
    yield from (_whole(row, "period") for row in rows)
    for date in {str(row.get("date")) for row in rows}:
        with suppress(ValueError):
            yield calendar.period_of(datetime.date.fromisoformat(date), "arrival")


def _longest_wait(data: Mapping[str, Any]) -> int:
    lead_times: dict[str, int] = defaultdict(int)
    for row in (*data["products"], *data.get("sources", ())):
        lead_times[str(row.get("product"))] = max(lead_times[str(row.get("product"))], _whole(row, "lead_time"))
    parts: dict[str, list[str]] = {item: [] for item in lead_times}
    for line in data.get("bill_of_materials", ()):
        parts.setdefault(str(line.get("product")), []).append(str(line.get("component")))
    waits: dict[str, int] = {}
    with suppress(graphlib.CycleError):
        for item in graphlib.TopologicalSorter(parts).static_order():
            waits[item] = lead_times[item] + max((waits[part] for part in parts.get(item, ())), default=0)
    kept = [row for row in data["products"] if row.get("safety_stock")]
    wanted = (*data.get("demand", ()), *data.get("forecast", ()), *kept)
    return max((waits.get(str(row.get("product")), 0) for row in wanted), default=0)


def _whole(row: Row, name: str) -> int:
    return int(value) if isinstance(value := row.get(name), int | float) and math.isfinite(value) else 0
