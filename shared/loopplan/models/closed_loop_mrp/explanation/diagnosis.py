"""Why there is no plan: what the best effort would miss, and the limits that would have to grow instead."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from loopplan.figures import NOTHING
from loopplan.milp.program import Milp
from loopplan.models.closed_loop_mrp.data.checks import TRY_BEST_EFFORT
from loopplan.models.closed_loop_mrp.explanation.limits import as_problem, stretch_limits
from loopplan.models.closed_loop_mrp.formulation.programme import Programme
from loopplan.models.closed_loop_mrp.network.arrays import Grid
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import MATERIAL, Network
from loopplan.models.closed_loop_mrp.network.reach import reach_beyond
from loopplan.models.closed_loop_mrp.network.totals import BENDING, Shortfalls, Totals
from loopplan.models.closed_loop_mrp.search.effort import has_time, seconds_to_load
from loopplan.models.closed_loop_mrp.search.search import best_effort
from loopplan.models.closed_loop_mrp.search.whole import aside
from loopplan.solving.budget import Budget
from loopplan.solving.diagnosis import Conflict, Diagnosis, Rule
from loopplan.wording import counted

FIRM_ORDER = Rule("firm_order", "The firm order for {product} on {route} in period {period} falls {short_by} short.")
DEMAND = Rule("demand", "{product} falls {short_by} short of its demand in period {period}.")
BACKLOG_LIMIT = Rule("backlog_limit", "The backlog of {product} is {short_by} above its limit in period {period}.")
SAFETY_STOCK = Rule("safety_stock", "{product} is {short_by} below its safety stock in period {period}.")
MATERIAL_SAFETY_STOCK = Rule(
    "material_safety_stock", "{material} is {short_by} below its safety stock in period {period}."
)

# A planner waits for this on top of the solve, and a nearly least relaxation names the same causes.
_PATIENCE, _GAP = 15, 0.01
_CUT_SHORT = (
    "No plan meets every rule. The search for the least that must give was cut short: these are the shortfalls of the "
    "best plan found, and some may be avoidable."
)


def diagnose(network: Network, costs: Totals, budget: Budget) -> Diagnosis:
    budget = aside(budget.part(at_most=_PATIENCE), _GAP)
    course, is_least = best_effort(network, costs, budget.part(0.6))
    remedies = [list(_shortfalls(course))] if course else []
    if has_time(budget, 2 * seconds_to_load(network)) and (limits := _limits(network, budget.part(solves=4))):
        remedies.append(limits)
    if not any(remedies):
        return Diagnosis(opening="No plan meets every rule, and no single cause was found in the time allowed.")
    opening = Diagnosis.opening if is_least or not course else _CUT_SHORT
    return Diagnosis([remedy for remedy in remedies if remedy], opening, TRY_BEST_EFFORT if course else "")


def _limits(network: Network, budget: Budget) -> list[Conflict]:
    """The least stretch that cures what stretching can, with the shortfalls that remain. Empty if it cures nothing."""
    programme = Programme(Milp(budget, elastic=True), network, BENDING)
    stretches, stretch = stretch_limits(programme.milp)
    if not stretches:
        return []
    first, *others = map(programme.measure, Shortfalls.measures(network))
    problem = as_problem(programme)
    if not (solution := problem.minimise(first, budget)).has_plan:
        return []
    solution = problem.holding(solution, [first]).in_order(solution, [*others, stretch], budget)
    amounts = [(each, solution.value(each.amount)) for each in stretches] if solution.gap <= 2 * _GAP else []
    limits = [Conflict.of(each.rule, amount, **each.keys) for each, amount in amounts if amount > NOTHING]
    limits.sort(key=lambda conflict: conflict.keys["period"])
    return limits and [*_shortfalls(Course(network, programme.schedule(solution.value))), *limits]


def _shortfalls(course: Course) -> Iterator[Conflict]:
    """Firm orders, then customers, then safety stocks: each by period, and the largest first."""
    network, items, reach = course.network, course.network.items, reach_beyond(course)
    for process, period, amount in _cells(course.unfirm):
        keys = {"product": items.id[network.processes.item[process]], "route": network.processes.route[process]}
        wanted = network.firm_starts[process, period] - course.starts[process, period]
        lacking = reach.start_hindrance[process, period] if reach.starts[process, period] < wanted else -1
        yield _with_lead_time(Conflict.of(FIRM_ORDER, amount, **keys, period=period + 1), network, lacking)
    lacks = np.where(np.isfinite(reach.stock), reach.stock_hindrance, -1)
    for item, period, amount in _cells(course.by_item(course.overdue)):
        conflict = Conflict.of(
            BACKLOG_LIMIT if items.allowed[item, period] else DEMAND, amount, product=items.id[item], period=period + 1
        )
        yield _with_lead_time(conflict, network, lacks[item, period] if reach.stock[item, period] < amount else -1)
    for item, period, amount in _cells(course.missing * items.is_floor_firm[:, None]):
        if items.kind[item] == MATERIAL:
            yield Conflict.of(MATERIAL_SAFETY_STOCK, amount, material=items.id[item], period=period + 1)
        else:
            conflict = Conflict.of(SAFETY_STOCK, amount, product=items.id[item], period=period + 1)
            yield _with_lead_time(conflict, network, lacks[item, period] if reach.stock[item, period] < amount else -1)


def _cells(amounts: Grid) -> Iterator[tuple[int, int, float]]:
    rows, periods = np.nonzero(amounts)
    order = np.lexsort((-amounts[rows, periods], periods))
    return zip(rows[order].tolist(), periods[order].tolist(), amounts[rows, periods][order].tolist(), strict=True)


def _with_lead_time(conflict: Conflict, network: Network, lacking: float) -> Conflict:
    """Names the item whose lead time is behind a conflict, if there is one. Limits are named by the other remedy."""
    if lacking < 0:
        return conflict
    item = int(lacking) // network.periods
    name, processes = network.items.id[item], network.processes
    lead_time = int(processes.lead_time[processes.item == item].min())
    first = int(network.first_arrival[item]) if lead_time < network.periods else lead_time
    frozen = " and the first periods are frozen" * (first > lead_time)
    when = f"before period {first + 1}" if first < network.periods or not frozen else "within the horizon"
    reason = f"{name} has a lead time of {counted(lead_time, 'period')}{frozen}, so no more of it arrives {when}."
    return dataclasses.replace(
        conflict, keys={**conflict.keys, "limited_by": name}, message=f"{conflict.message} {reason}"
    )
