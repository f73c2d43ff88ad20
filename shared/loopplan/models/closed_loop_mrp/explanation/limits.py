"""The rules with every limit free to stretch, which tells the limits that are in a plan's way."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from loopplan.milp.linear import Constraint, Linear, weighted
from loopplan.milp.problem import MilpProblem
from loopplan.milp.program import Milp
from loopplan.models.closed_loop_mrp.formulation.programme import Programme
from loopplan.solving.diagnosis import Rule
from loopplan.solving.ledger import Ledger


class Stretch(NamedTuple):
    rule: Rule
    keys: Mapping[str, Any]
    amount: Linear


def stretch_limits(milp: Milp) -> tuple[list[Stretch], Linear]:
    """Returns each limit's stretch, and their sum.

    Limits have no unit in common, so each counts by the share that it grows. Later periods count a little less, so that
    a limit is named when it bites and not before.
    """
    stretches, weights = [], []
    for row, rule, keys in milp.bendable:
        (expression, sense), room = milp.rows[row], milp.quantity()
        milp.rows[row] = Constraint(expression - room if sense == "<" else expression + room, sense)
        stretches.append(Stretch(rule, keys, room))
        weights.append((1000 - 10 * math.log1p(keys["period"])) / max(1, abs(expression.constant)))
    return stretches, weighted(zip(weights, (stretch.amount for stretch in stretches), strict=True))


def as_problem(programme: Programme) -> MilpProblem:
    """For solves in turn that are never read as a plan."""
    return MilpProblem(programme.milp, Ledger(), read=NotImplemented)
