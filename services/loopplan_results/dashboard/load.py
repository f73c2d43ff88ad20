"""Resources by period as a heat map, and one resource with the orders behind its load."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from werkzeug import Response

from loopplan.core.desk import RESOURCE, Load
from loopplan.solving.plan import Row
from loopplan.wording import figure
from loopplan_platform.web.problems import Problem
from loopplan_results.dashboard.charts import plan_drawing
from loopplan_results.dashboard.desk import OpenPlan, facts
from loopplan_results.dashboard.pages import page_blueprint, page_number
from loopplan_results.dashboard.tables import Page, orders_table

blueprint = page_blueprint("load")

# The share of the capacity up to which each shade goes. A load that is over by less than rounding counts as full.
SHADES = {"idle": 0, "light": 0.5, "busy": 0.85, "full": 1.00001, "over": 1.15, "far-over": math.inf}
_RESOURCES_ON_A_PAGE = 30


class Heat(NamedTuple):
    used: float = 0
    capacity: float | None = None

    @property
    def share(self) -> float | None:
        """None without a limit."""
        if self.capacity is None:
            return None
        return self.used / self.capacity if self.capacity else math.inf if self.used else 0

    @property
    def shade(self) -> str:
        if self.share is None:
            return "unlimited" if self.used else "idle"
        return next(shade for shade, most in SHADES.items() if self.share <= most)

    @property
    def is_over(self) -> bool:
        return (self.share or 0) > SHADES["full"]

    @property
    def percent(self) -> str:
        """An overload never reads as 100."""
        if self.share is None or math.isinf(self.share):
            return "!" if self.is_over else "·" if self.used else ""
        return str(max(101, round(100 * self.share)) if self.is_over else round(100 * self.share))

    @property
    def in_words(self) -> str:
        if self.capacity is None:
            return f"{figure(self.used)}, with no limit" if self.used else "no load"
        share = f" ({self.percent}%)" if self.capacity else ""
        return f"{figure(self.used)} of {figure(self.capacity)}{share}"


class Strip(NamedTuple):
    resource: str
    heats: list[Heat]  # one for each period


@blueprint.get("/jobs/<job_id>/load")
def heat_map(job_id: str) -> Response:
    plan = OpenPlan(job_id)
    rows = plan.binder.table(f"plan.{_declared(plan).chart.table}")
    page = Page.of(sorted(_strips(plan, rows), key=_strain, reverse=True), page_number(), _RESOURCES_ON_A_PAGE)
    return plan.render("load.html", page=page)


@blueprint.get("/jobs/<job_id>/resource")
def resource(job_id: str) -> Response:
    """It opens on its busiest period, unless the address names one."""
    plan = OpenPlan(job_id)
    load, id_ = _declared(plan), plan.asked_id(RESOURCE)
    strip = strip_of(plan, id_)
    period = plan.asked_period() or max(plan.periods.all, key=lambda each: _height(strip.heats[each - 1]))
    lots = Page.of(plan.binder.lots(id_, period), page_number()) if load.lots else None
    return plan.render(
        "resource.html",
        strip=strip,
        period=period,
        facts=facts(plan.master(RESOURCE, id_)),
        drawing=plan_drawing(load.chart, _rows_of(plan, id_), plan.periods),
        lots=lots,
        lots_table=lots and orders_table(lots.rows, plan.links, without=("unit", "supplier")),
        sections=list(plan.sections(RESOURCE, id_)),
    )


def strip_of(plan: OpenPlan, id_: str) -> Strip:
    return next(iter(_strips(plan, _rows_of(plan, id_))), Strip(id_, [Heat()] * len(plan.periods.all)))


def _declared(plan: OpenPlan) -> Load:
    if plan.desk.load is None:
        raise Problem(404, "This model's plans have no resources.")
    return plan.desk.load


def _rows_of(plan: OpenPlan, id_: str) -> list[Row]:
    chart = _declared(plan).chart
    return plan.binder.rows(f"plan.{chart.table}", **{str(chart.per): [id_]})


def _strips(plan: OpenPlan, rows: Iterable[Row]) -> Sequence[Strip]:
    chart, heats = _declared(plan).chart, dict[str, list[Heat]]()
    for row in rows:
        if (id_ := row[str(chart.per)]) not in heats:
            heats[id_] = [Heat()] * len(plan.periods.all)
        heats[id_][row["period"] - 1] = Heat(sum(row[name] for name in chart.bars), row[chart.lines[0]])
    return [Strip(*each) for each in heats.items()]


def _height(heat: Heat) -> tuple[float, float]:
    return heat.share or 0, heat.used


def _strain(strip: Strip) -> tuple[int, float]:
    return sum(heat.is_over for heat in strip.heats), sum(min(2, heat.share or 0) for heat in strip.heats)
