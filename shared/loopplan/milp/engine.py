"""One call of the solver, through python-mip. Imported only when something is solved."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import mip
import numpy as np

from loopplan.milp import cbc
from loopplan.milp.matrix import Indices, Matrix, Reduction, Rows, Vector
from loopplan.solving.budget import Budget
from loopplan.solving.status import Status

# CBC's preprocessing has been seen to prove a wrong optimum, and its own neighbourhood search only repeats ours.
THOROUGH = {"preprocess": "off", "VndVariableNeighborhoodSearch": "off", "passCuts": "10"}
# With a tight formulation and a good plan in hand, CBC's cuts and heuristics usually cost more than they save.
PLAIN = THOROUGH | {"cuts": "off", "heuristicsOnOff": "off"}
# A subproblem gives no bound, so it may be preprocessed.
QUICK = PLAIN | {"preprocess": "on", "strongBranching": "0", "trustPseudocosts": "0", "cgraph": "off"}

_STATUS = {
    mip.OptimizationStatus.OPTIMAL: Status.OPTIMAL,
    mip.OptimizationStatus.FEASIBLE: Status.FEASIBLE,
    mip.OptimizationStatus.INFEASIBLE: Status.INFEASIBLE,
    mip.OptimizationStatus.INT_INFEASIBLE: Status.INFEASIBLE,
    mip.OptimizationStatus.UNBOUNDED: Status.UNBOUNDED,
}


@dataclass(frozen=True)
class Attempt:
    status: Status
    values: Vector | None = None
    value: float = math.inf
    bound: float = -math.inf

    def expanded(self, reduction: Reduction) -> "Attempt":
        return self if self.values is None else dataclasses.replace(self, values=reduction.expand(self.values))


class Engine:
    """A matrix loaded into the solver. A linear programme may gain rows or bounds and resume from its last basis."""

    def __init__(self, matrix: Matrix, budget: Budget) -> None:
        self.matrix = matrix
        self.is_cbc = budget.job.backend == "cbc"
        with cbc.silence:
            # Named, or an installed Gurobi or a SOLVER_NAME variable would take over.
            self.model = mip.Model(solver_name=mip.CBC if self.is_cbc else mip.HIGHS)
        self.model.verbose = 0
        if self.is_cbc and not matrix.is_whole.any():
            self.model.lp_method = mip.LP_Method.DUAL
        if budget.job.threads > 1 or not self.is_cbc:
            self.model.threads = budget.job.threads
        kinds = [mip.INTEGER if whole else mip.CONTINUOUS for whole in matrix.is_whole.tolist()]
        columns = zip(matrix.lower.tolist(), matrix.upper.tolist(), matrix.cost.tolist(), kinds, strict=True)
        self.variables = [self.model.add_var("", *column) for column in columns]
        # A fixed variable, because gaps and cutoffs ignore an objective's constant.
        self.model.add_var(lb=1, ub=1, obj=matrix.offset)
        self.add_rows(matrix.rows)

    def add_rows(self, rows: Rows) -> None:
        variables = [self.variables[column] for column in rows.column.tolist()]
        coefficients = rows.coefficient.tolist()
        starts = np.searchsorted(rows.row, np.arange(len(rows) + 1)).tolist()
        for start, end, floor, ceiling in zip(starts, starts[1:], rows.floor.tolist(), rows.ceiling.tolist()):  # noqa: B905
            side, sense = (floor, ">") if ceiling == math.inf else (ceiling, "=" if floor == ceiling else "<")
            terms = dict(zip(variables[start:end], coefficients[start:end], strict=True))
            self.model.add_constr(mip.LinExpr(const=-side, sense=sense, expr=terms))

    def remove_rows(self, rows: Indices) -> None:
        self.model.remove([self.model.constrs[row] for row in rows.tolist()])

    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        for column, least, most in zip(columns.tolist(), lower.tolist(), upper.tolist(), strict=True):
            self.variables[column].lb, self.variables[column].ub = least, most

    def solve_relaxation(self, budget: Budget) -> Attempt:
        if budget.is_spent:
            return Attempt(Status.NO_SOLUTION)
        with cbc.silence:
            status = _STATUS.get(self.model.optimize(max_seconds=budget.seconds_left, relax=self.is_cbc))
        if status is Status.INFEASIBLE:
            return Attempt(status, bound=math.inf)
        if status is not Status.OPTIMAL:
            return Attempt(status if status is Status.UNBOUNDED else Status.NO_SOLUTION)
        values = self._values()
        return Attempt(status, values, self.matrix.value(values), self.matrix.value(values))

    def branch(
        self,
        budget: Budget,
        gap: float,
        start: Vector | None,
        cutoff: float,
        parameters: Mapping[str, str],
        watch: Callable[[float, float], bool] | None,
    ) -> Attempt:
        model, best_bound = self.model, -math.inf
        model.max_mip_gap, model.max_mip_gap_abs = gap, 1e-7
        model.integer_tol = 1e-7
        if cutoff < math.inf:
            model.cutoff = cutoff
        if start is not None:
            given = np.flatnonzero(self.matrix.is_whole | (not self.is_cbc)).tolist()
            model.start = [(self.variables[column], float(start[column])) for column in given]

        def should_stop(value: float | None, bound: float | None) -> bool:
            nonlocal best_bound
            # The bound that CBC reports at the end is trivial or absurd if time ran out at the root.
            if bound is not None and abs(bound) < 1e30:
                best_bound = max(best_bound, bound)
            has_enough = watch is not None and watch(math.inf if value is None else value, best_bound)
            return has_enough or budget.is_spent

        seconds = max(0.01, budget.seconds_left)
        if self.is_cbc:
            for name, setting in parameters.items():
                cbc.set_parameter(model, name, setting)
            with cbc.silence, cbc.watched(model, should_stop):
                # The callback stops CBC between nodes. Its own limit is only a backstop, since that one breaks off a
                # linear programme half way, which is the suspected cause of a rare crash inside Clp.
                reported = model.optimize(max_seconds=seconds + min(1, 0.4 + seconds / 20))
        else:
            reported = model.optimize(max_seconds=seconds)
        status = _STATUS.get(reported, Status.NO_SOLUTION)
        if status is Status.INFEASIBLE:
            # Cut short, CBC can call a feasible model infeasible.
            return Attempt(Status.NO_SOLUTION) if budget.is_spent else Attempt(status, bound=cutoff)
        if status is Status.OPTIMAL or (not self.is_cbc and status.has_plan):
            best_bound = max(best_bound, model.objective_bound)
        if not status.has_plan:
            return Attempt(status, bound=min(best_bound, cutoff))
        values = self._values()
        value = self.matrix.value(values)
        if status is Status.OPTIMAL:
            best_bound = max(best_bound, value - gap * abs(value))
        return Attempt(status, values, value, min(best_bound, value, cutoff))

    def _values(self) -> Vector:
        return np.array([variable.x for variable in self.variables], float)


def run(
    matrix: Matrix,
    budget: Budget,
    *,
    gap: float | None = None,
    start: Vector | None = None,
    cutoff: float = math.inf,
    parameters: Mapping[str, str] | None = None,
    watch: Callable[[float, float], bool] | None = None,
) -> Attempt:
    """Solve in a fresh model. `watch` hears each value and bound, and may end the search by returning true.

    Under a `cutoff`, infeasible means only that nothing is cheaper than it.
    """
    reduction = matrix.reduced()
    if reduction is None:
        return Attempt(Status.INFEASIBLE, bound=math.inf)
    rest = reduction.matrix
    if not reduction.free.any():
        return Attempt(Status.OPTIMAL, reduction.settled, rest.offset, rest.offset)
    if budget.is_spent:
        return Attempt(Status.NO_SOLUTION)
    engine = Engine(rest, budget)
    if not rest.is_whole.any():
        return engine.solve_relaxation(budget).expanded(reduction)
    start = None if start is None else start[reduction.free]
    gap = budget.gap if gap is None else gap
    return engine.branch(budget, gap, start, cutoff, parameters or {}, watch).expanded(reduction)
