"""The cause of each backlog in a plan.

Causes are found by trying. With costs set aside and no backlog allowed to grow, what the solver can clear was left
for its `cost`. What it clears only by stretching a limit is due to that limit, and the rest to a lead time.
"""

import dataclasses
import functools
from collections.abc import Collection
from typing import NamedTuple

from loopplan.core.outlook import Outlook
from loopplan.figures import NOTHING
from loopplan.milp.linear import Constraint, Linear, total, weighted
from loopplan.milp.problem import MilpProblem
from loopplan.milp.program import Milp
from loopplan.models.closed_loop_mrp.lead_times import LeadTimes
from loopplan.models.closed_loop_mrp.plan import read_plan
from loopplan.models.closed_loop_mrp.requirements import running, supply_without_lots
from loopplan.models.closed_loop_mrp.rules import add_rules
from loopplan.models.closed_loop_mrp.schema import Data
from loopplan.solving.budget import Budget
from loopplan.solving.ledger import Ledger
from loopplan.solving.plan import Plan
from loopplan.solving.solution import Solution
from loopplan.solving.status import Status

Key = tuple[str, int]  # a product and a period
_CLEARED = 10 * NOTHING
# A stretch this close to the least one is taken to name the right limits.
_ROUGH_GAP = 0.1
_UNTESTED = "Time ran out before every shortage's cause was tested. Some are inferred from the limits the plan reaches."


class Cause(NamedTuple):
    cause: str
    limited_by: str | None = None


COST = Cause("cost")
Limits = dict[Cause, list[int]]  # the periods in which each limit is in the way


def with_shortages(plan: Plan, data: Data, solution: Solution, budget: Budget) -> Plan:
    rows = plan.tables["product_stock"]
    owed = {(row["product"], row["period"]): row["backlog"] for row in rows if row["backlog"] > NOTHING}
    causes = _before_first_lot(data, owed)
    if len(causes) < len(owed) and not budget.is_spent:
        causes |= _Trial(data, owed, budget).causes([key for key in owed if key not in causes], solution)
    untested = [key for key in owed if key not in causes]
    if untested:
        causes |= _inferred(data, untested, plan)
    shortages = [{"product": p, "period": t, "quantity": owed[p, t], **causes[p, t]._asdict()} for p, t in owed]
    warnings = [*plan.warnings, _UNTESTED] if untested else plan.warnings
    return dataclasses.replace(plan, tables=plan.tables | {"shortages": shortages}, warnings=warnings)


def _before_first_lot(data: Data, owed: Collection[Key]) -> dict[Key, Cause]:
    """The plainest case needs no solver: demand outruns the stock within the product's own lead time."""
    causes = {}
    for row in (data.product[product] for product in {product for product, _ in owed}):
        wanted, supply = running(data.demand_for[row.product], row.opening_backlog), supply_without_lots(data, row)
        for period in data.horizon[: row.lead_time]:
            if (row.product, period) in owed and wanted[period] > supply[period] + NOTHING:
                causes[row.product, period] = Cause("lead_time", row.product)
    return causes


class _Trial:
    """The same rules without costs, in which no backlog is larger than in the plan."""

    def __init__(self, data: Data, owed: dict[Key, float], budget: Budget) -> None:
        self.data, self.budget = data, budget.part(solves=3)
        milp = Milp(budget, elastic=True)
        flows = add_rules(milp, data, Outlook(), Ledger())
        self.backlog = {(p, t): product.backlog[t] for p, product in flows.products.items() for t in data.horizon}
        for key, backlog in self.backlog.items():
            for column in backlog.terms:
                milp.upper[column] = min(milp.upper[column], owed[key] + NOTHING / 10 if key in owed else 0)
        self.problem = MilpProblem(milp, Ledger(), functools.partial(read_plan, data, flows))

    def causes(self, keys: list[Key], plan: Solution) -> dict[Key, Cause]:
        """The causes that could be established in time."""
        within_limits = self.problem.minimise(self._owed(keys), self.budget, start=plan)
        if not within_limits.has_plan:
            return {}
        stuck = self._still_owed(keys, within_limits)
        causes = dict.fromkeys(set(keys) - set(stuck), COST)
        return causes | self._stretched(stuck, within_limits) if stuck else causes

    def _stretched(self, keys: list[Key], start: Solution) -> dict[Key, Cause]:
        problem = self.problem.fork()
        stretches = _make_room(problem.milp)
        cleared = problem.minimise(self._owed(keys), self.budget, start=start)
        if cleared.status is not Status.OPTIMAL:
            return {}
        stretch = weighted((weight, room) for _, _, weight, room in stretches)
        least = problem.holding(cleared, [self._owed(keys)]).improve(cleared, stretch, self.budget.roughly(0.01))
        if least.gap > _ROUGH_GAP:
            return {}
        limits: Limits = {}
        for cause, period, _, room in stretches:
            if least.value(room) > _CLEARED:
                limits.setdefault(cause, []).append(period)
        late, lead_times = set(self._still_owed(keys, least)), LeadTimes(self.data, on_time=True)
        used = _limits_used(self.data, limits)
        # A limit that the product does not use can still hold it up, through a third product that uses both.
        return {
            key: _lead_time(self.data, lead_times, key)
            if key in late
            else _nearest(limits, used[key[0]] or limits, key[1]) or COST
            for key in keys
        }

    def _owed(self, keys: list[Key]) -> Linear:
        return total(self.backlog[key] for key in keys)

    def _still_owed(self, keys: list[Key], solution: Solution) -> list[Key]:
        return [key for key in keys if solution.value(self.backlog[key]) > _CLEARED]


def _make_room(milp: Milp) -> list[tuple[Cause, int, float, Linear]]:
    """Let every limit stretch. Limits have no unit in common, so each is weighted by its own size."""
    stretches = []
    for row, rule, keys in milp.bendable:
        if not rule.is_demand:
            (expression, sense), room = milp.rows[row], milp.quantity()
            milp.rows[row] = Constraint(expression - room if sense == "<" else expression + room, sense)
            cause = Cause("capacity", keys["resource"]) if "resource" in keys else Cause("material", keys["material"])
            stretches.append((cause, keys["period"], 1000 / max(1, abs(expression.constant)), room))
    return stretches


def _limits_used(data: Data, limits: Limits) -> dict[str, set[Cause]]:
    """Those of the limits that each product needs, itself or through its components."""
    used: dict[str, set[Cause]] = {}
    for product in (row.product for row in reversed(data.parents_first)):
        own = {Cause("capacity", routing.resource) for routing in data.routings_of[product]}
        own |= {Cause("material", use.material) for use in data.materials_of[product]}
        used[product] = (own & limits.keys()).union(*(used[line.component] for line in data.components_of[product]))
    return used


def _nearest(limits: Limits, among: Collection[Cause], period: int) -> Cause | None:
    """The limit that was last in the way, up to this period."""
    return max(sorted(among), key=lambda cause: max(t if t <= period else -t for t in limits[cause]), default=None)


def _lead_time(data: Data, lead_times: LeadTimes, key: Key) -> Cause:
    if late := lead_times.of_stock(*key):
        return Cause("material" if late.is_material else "lead_time", late.item)
    # Lot sizes can exhaust a component sooner than the explosion shows. Follow the longest lead times down.
    row = data.product[key[0]]
    start = key[1] - row.lead_time
    while start >= 1 and (lines := data.components_of[row.product]):
        row = max((data.product[line.component] for line in lines), key=lambda component: component.lead_time)
        start -= row.lead_time
    return Cause("lead_time", row.product)


def _inferred(data: Data, keys: list[Key], plan: Plan) -> dict[Key, Cause]:
    """Without the solver: a lead time if the explosion shows one, else a limit that the plan reaches, else cost."""
    limits: Limits = {}
    for row in plan.tables["resource_load"]:
        most = data.capacity_of[row["resource"]][row["period"]] + data.resource[row["resource"]].most_overtime
        if row["run_time"] + row["setup_time"] >= 0.99 * most:
            limits.setdefault(Cause("capacity", row["resource"]), []).append(row["period"])
    for row in plan.tables["material_ledger"]:
        if row["balance"] >= 0.99 * data.material[row["material"]].balance_limit and row["stock"] <= NOTHING:
            limits.setdefault(Cause("material", row["material"]), []).append(row["period"])
    lead_times, used = LeadTimes(data, on_time=True), _limits_used(data, limits)

    def cause(product: str, period: int) -> Cause:
        if lead_times.of_stock(product, period):
            return _lead_time(data, lead_times, (product, period))
        return _nearest(limits, [limit for limit in used[product] if limits[limit][0] <= period], period) or COST

    return {key: cause(*key) for key in keys}
