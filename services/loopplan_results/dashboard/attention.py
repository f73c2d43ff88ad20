"""What needs attention in a plan: the first of each list on its summary, and each list in full."""

from typing import NamedTuple

from werkzeug import Response

from loopplan.core.desk import Watchlist
from loopplan.desk.binder import Binder
from loopplan.wording import unknown
from loopplan_platform.web.problems import Problem
from loopplan_results.dashboard.desk import OpenPlan
from loopplan_results.dashboard.links import Links
from loopplan_results.dashboard.pages import page_blueprint, page_number
from loopplan_results.dashboard.tables import Page, Table, plan_table

blueprint = page_blueprint("attention")

_WORST = 5


class Watched(NamedTuple):
    declared: Watchlist
    page: Page
    table: Table


@blueprint.get("/jobs/<job_id>/attention/<name>")
def watchlist(job_id: str, name: str) -> Response:
    plan = OpenPlan(job_id)
    declared, lists = {each.name: each for each in plan.desk.watchlists}, plan.binder.attention()
    if name not in declared:
        raise Problem(404, unknown("list", name, declared))
    shown = _watched(declared[name], Page.of(lists[name], page_number()), plan.links)
    return plan.render("watchlist.html", shown=shown, counts={name: len(rows) for name, rows in lists.items()})


def worst_of_each(binder: Binder, links: Links) -> list[Watched]:
    lists = binder.attention()
    return [_watched(each, Page.of(lists[each.name], 1, _WORST), links) for each in binder.desk.watchlists]


def _watched(declared: Watchlist, page: Page, links: Links) -> Watched:
    return Watched(declared, page, plan_table(page.rows, links, only=declared.columns))
