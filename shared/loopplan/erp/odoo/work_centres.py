"""Odoo's work centres, their hours, and the time that an operation takes on them."""

import datetime
from collections.abc import Iterator

from loopplan.erp.live.records import Item, Step, Unit, WorkCentre
from loopplan.erp.live.wire import Record
from loopplan.erp.odoo.api import Api
from loopplan.schema.rows import grouped

_ALWAYS = (24.0,) * 7
_LONGEST_LEAVE = 730


class WorkCentres:
    def __init__(self, api: Api, units: dict[int, Unit], day: datetime.date) -> None:
        self._units = units
        times = ["time_start", "time_stop"]
        own = ["name", "costs_hour", "time_efficiency", "resource_calendar_id", "resource_id"]
        self._rows = {row["id"]: row for row in api.read("mrp.workcenter", own + times)}
        fields = ["workcenter_id", "product_id", "product_uom_id", "capacity", *times]
        self._capacities = grouped(api.read("mrp.workcenter.capacity", fields), lambda row: row["workcenter_id"])
        hours = _weekly_hours(api, sorted({row["resource_calendar_id"] for row in self._rows.values()} - {False}))
        resources = [False, *(row["resource_id"] for row in self._rows.values())]
        domain = [("time_type", "=", "leave"), ("date_to", ">=", str(day)), ("resource_id", "in", resources)]
        leaves = api.read("resource.calendar.leaves", ["calendar_id", "resource_id", "date_from", "date_to"], domain)
        self._centres = {
            id_: WorkCentre(
                id_,
                row["name"],
                row["costs_hour"],
                hours.get(row["resource_calendar_id"], _ALWAYS),
                frozenset(_closed_days(api, row, leaves, day)),
            )
            for id_, row in self._rows.items()
        }

    def step(self, operation: Record, item: Item, batch: float) -> Step:
        """A cycle makes the BOM's batch, unless the work centre says how many of the item it takes at once."""
        centre = self._rows[operation["workcenter_id"]]
        fitting = [
            row
            for row in self._capacities[centre["id"]]
            if row["product_id"] in (item.id, False) and row["product_uom_id"] == item.unit.id
        ]
        terms = min(fitting, key=lambda row: not row["product_id"], default=centre)
        minutes = operation["time_cycle"] * 100 / (centre["time_efficiency"] or 100) / (terms.get("capacity") or batch)
        return Step(self._centres[centre["id"]], minutes / 60, (terms["time_start"] + terms["time_stop"]) / 60)


def _weekly_hours(api: Api, calendars: list[int]) -> dict[int, tuple[float, ...]]:
    fields = ["calendar_id", "dayofweek", "duration_hours"]
    working = [("calendar_id", "in", calendars), ("day_period", "!=", "lunch"), ("display_type", "=", False)]
    shifts = grouped(api.read("resource.calendar.attendance", fields, working), lambda row: row["calendar_id"])
    hours = {}
    for calendar in api.read("resource.calendar", ["two_weeks_calendar"], [("id", "in", calendars)]):
        of_day = grouped(shifts[calendar["id"]], lambda row: int(row["dayofweek"]))
        weeks = 2 if calendar["two_weeks_calendar"] else 1
        if shifts[calendar["id"]]:
            hours[calendar["id"]] = tuple(sum(row["duration_hours"] for row in of_day[day]) / weeks for day in range(7))
    return hours


def _closed_days(api: Api, centre: Record, leaves: list[Record], start: datetime.date) -> Iterator[datetime.date]:
    """A leave closes each day whose noon it covers."""
    for leave in leaves:
        is_general = not leave["resource_id"] and leave["calendar_id"] in (False, centre["resource_calendar_id"])
        if is_general or leave["resource_id"] == centre["resource_id"]:
            first = max(start, api.day_of(leave["date_from"]) or start)
            for day in (first + datetime.timedelta(offset) for offset in range(_LONGEST_LEAVE)):
                if api.moment_of(day) > leave["date_to"]:
                    break
                if api.moment_of(day) >= leave["date_from"]:
                    yield day
