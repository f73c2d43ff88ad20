"""The hours that work centres have left."""

import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from loopplan.erp.live.records import Booking, WorkCentre
from loopplan.erp.terms import DAYS
from loopplan.schema.calendar import Calendar


def usual_hours(centre: WorkCentre, period: str) -> float:
    return max(centre.hours) if period == "day" else statistics.fmean(centre.hours) * DAYS[period]


def free_hours(centre: WorkCentre, bookings: Iterable[Booking], calendar: Calendar, periods: int) -> Iterator[float]:
    """For each period. Open productions come first, and what does not fit into its period spills into the next."""
    booked: dict[int, float] = defaultdict(float)
    for booking in bookings:
        booked[max(1, calendar.period_of(booking.date, "arrival"))] += booking.hours
    waiting = 0.0
    for period in range(1, periods + 1):
        days = np.arange(calendar.first_day(period), calendar.first_day(period + 1)).tolist()
        hours = sum(centre.hours[day.weekday()] for day in days if day not in centre.closed)
        waiting += booked[period]
        yield max(0, hours - waiting)
        waiting = max(0, waiting - hours)
