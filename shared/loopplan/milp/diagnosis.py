"""Why there is no plan: the least relaxation of the named rules that would give one."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from loopplan.figures import NOTHING
from loopplan.milp.linear import Constraint, Linear, weighted
from loopplan.milp.program import Milp
from loopplan.solving.budget import Budget
from loopplan.solving.diagnosis import Conflict, Diagnosis
from loopplan.solving.solution import Solution

_PATIENCE = 15
Minimise = Callable[[Milp, Linear, Budget], Solution]


def diagnose(milp: Milp, budget: Budget, minimise: Minimise) -> Diagnosis:
    """Two remedies where there are two: the demand that cannot be met, and the limits that are in its way."""
    milp = milp.copy()
    slacks = [_bend(milp, bendable.row) for bendable in milp.bendable]
    wants = [bendable.rule.is_demand for bendable in milp.bendable]
    weights = [_weight(milp, index) for index in range(len(slacks))]
    demand = weighted((weight * wanted, slack) for weight, slack, wanted in zip(weights, slacks, wants, strict=True))
    means = weighted(
        (weight * (not wanted), slack) for weight, slack, wanted in zip(weights, slacks, wants, strict=True)
    )

    remedies: list[list[Conflict]] = []
    # A planner waits for this on top of the solve, and a nearly least relaxation names the same causes.
    budget, is_least = budget.part(solves=4, at_most=_PATIENCE).roughly(0.01), True
    for spared, bent in ((means, demand), (demand, means)):
        trial = milp.copy()
        solution = minimise(trial, spared, budget.next_solve())
        if not solution.has_plan:
            continue
        trial.hold(spared, solution.value(spared), 1e-7 * max(1, solution.value(spared)))
        least = minimise(trial, bent, budget.next_solve())
        is_least &= least.gap <= 0.011
        amounts = map((least if least.has_plan else solution).value, slacks)
        found = [(bendable, short) for bendable, short in zip(milp.bendable, amounts, strict=True) if short > NOTHING]
        found.sort(key=lambda entry: (not entry[0].rule.is_demand, entry[0].keys.get("period") or 0))
        remedy = [Conflict.of(bendable.rule, short, **bendable.keys) for bendable, short in found]
        if remedy and all(_rows(remedy) != _rows(other) for other in remedies):
            remedies.append(remedy)
    if not remedies:
        return Diagnosis(opening="No plan meets every rule, and no single cause was found in the time allowed.")
    if not is_least:
        return Diagnosis(remedies, "No plan meets every rule. Somewhat less than these amounts might do.")
    return Diagnosis(remedies)


def _rows(remedy: Sequence[Conflict]) -> list[Any]:
    return [(conflict.rule, conflict.keys) for conflict in remedy]


def _bend(milp: Milp, row: int) -> Linear:
    expression, sense = milp.rows[row]
    slack = milp.quantity()
    milp.rows[row] = Constraint(expression - slack if sense == "<" else expression + slack, sense)
    return slack


def _weight(milp: Milp, index: int) -> float:
    """Demand counts in units, and limits by the share that they must grow, since they have no unit in common.

    Later periods count a little less, so that a shortage is named when it bites and not before.
    """
    row, rule, keys = milp.bendable[index]
    size = 1 if rule.is_demand else max(1, abs(milp.rows[row].expression.constant)) / 1000
    return (1 - 0.01 * math.log1p(keys.get("period") or 0)) / size
