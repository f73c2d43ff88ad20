"""A request with a planner's changes made to it."""

from collections.abc import Mapping
from typing import Any

from marshmallow import ValidationError

from loopplan.core.changes import Changes
from loopplan.desk.binder import Binder
from loopplan.errors import Fault, InvalidRequest
from loopplan.request import read_request
from loopplan.schema.limits import Limits
from loopplan.schema.records import faults_in, load
from loopplan.solving.plan import Earlier

_NAMING_A_START = ("action", "item", "route", "release_period", "quantity")


def changed(request: Mapping[str, Any], changes: object, limits: Limits) -> dict[str, Any]:
    """The pointers of its faults lead into the changes."""
    try:
        loaded = load(Changes, changes)
    except ValidationError as error:
        raise InvalidRequest(faults_in(error.messages)) from None
    checked = read_request(request, limits)
    if checked.model.desk.change is None:
        raise InvalidRequest([Fault((), f"Plans of {checked.model.name} take no such changes. Rerun the job instead.")])
    return {**request, "data": {**request["data"], **checked.model.desk.change(checked.data, request["data"], loaded)}}


def earlier_plan(plan: Binder, changes: object) -> Earlier:
    """What a search needs to stay close to the plan that was changed."""
    loaded: Changes = load(Changes, changes)
    charts = [record.chart for record in plan.desk.records]
    return Earlier(
        [{name: order.get(name) for name in _NAMING_A_START} for order in plan.table("orders")],
        {
            line.item: {
                chart.table: plan.rows(f"plan.{chart.table}", **{str(chart.per): [line.item]}) for chart in charts
            }
            for line in loaded.demand
        },
        [(each.resource, each.period) for each in loaded.capacities],
    )
