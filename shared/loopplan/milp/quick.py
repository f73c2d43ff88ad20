"""One quick try to beat a plan, for a programme that is a small part of a larger problem. It gives no bound."""

from loopplan.milp.linear import Linear
from loopplan.milp.matrix import Matrix
from loopplan.milp.program import Milp, ValueOf
from loopplan.milp.relaxation import Relaxation
from loopplan.milp.subproblems import Subproblems
from loopplan.milp.values import evaluator
from loopplan.solving.budget import Budget


def beat(milp: Milp, target: Linear, cutoff: float, budget: Budget) -> ValueOf | None:
    """A plan below the cutoff, if one is found in time."""
    matrix = Matrix.of(milp, target).loosened(milp.give)
    if milp.hints.separators:
        relaxation = Relaxation(matrix, budget)
        relaxation.tighten(milp, budget.part(0.4), cutoff)
        if relaxation.solved.bound >= cutoff:
            return None
        matrix = matrix.with_rows(matrix.rows + relaxation.binding_cuts)
    found = Subproblems(milp, matrix).solve(matrix, budget, cutoff)
    return None if found.values is None else evaluator(found.values)
