"""One call of the solver: scaled, and made in a child process. Any number of threads may call at once."""

import dataclasses
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

from loopplan.milp.backend.child import Child, grace_for
from loopplan.milp.backend.messages import (
    AddRows,
    Answer,
    Branch,
    Load,
    Relax,
    RemoveRows,
    SetBounds,
    Standing,
    Step,
    Watcher,
)
from loopplan.milp.backend.pool import POOL
from loopplan.milp.matrix import LENIENT, STRICT, Indices, Matrix, Reduction, Rows, Vector
from loopplan.milp.scaling import Scaling
from loopplan.solving.budget import Budget
from loopplan.solving.status import Status

# CBC's preprocessing has been seen to prove a wrong optimum, and its own neighbourhood search only repeats ours.
THOROUGH = {"preprocess": "off", "VndVariableNeighborhoodSearch": "off", "passCuts": "10"}
# With a tight formulation and a good plan in hand, CBC's cuts and heuristics usually cost more than they save.
PLAIN = THOROUGH | {"cuts": "off", "heuristicsOnOff": "off"}
# A subproblem gives no bound, so it may be preprocessed.
QUICK = PLAIN | {"preprocess": "on", "strongBranching": "0", "trustPseudocosts": "0", "cgraph": "off"}

_keys = itertools.count()


@dataclass(frozen=True)
class Attempt:
    status: Status
    values: Vector | None = None
    value: float = math.inf
    bound: float = -math.inf

    def expanded(self, reduction: Reduction) -> "Attempt":
        return self if self.values is None else dataclasses.replace(self, values=reduction.expand(self.values))


class Engine:
    """A linear programme that may gain rows or bounds, and resume from its last basis.

    It notes every step, so that another child can take them again if its own is dead or busy.
    """

    def __init__(self, matrix: Matrix, budget: Budget) -> None:
        self.matrix, self.scaling = matrix, Scaling.of(matrix)
        self.is_cbc = budget.job.backend == "cbc"
        self._key = next(_keys)
        self._steps: list[Step] = [Load(self.scaling.matrix(matrix), budget.job.backend, budget.job.threads)]

    def add_rows(self, rows: Rows) -> None:
        self._steps.append(AddRows(self.scaling.rows(rows)))

    def remove_rows(self, rows: Indices) -> None:
        self._steps.append(RemoveRows(rows))

    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        units = self.scaling.units[columns]
        self._steps.append(SetBounds(columns, lower / units, upper / units))

    def solve_relaxation(self, budget: Budget, *, is_last: bool = False) -> Attempt:
        def solve(child: Child) -> Answer:
            steps = self._steps[child.programmes.pop(self, 0) :]
            if not is_last:
                child.programmes[self] = len(self._steps)
            kept = [engine._key for engine in child.programmes]
            return child.perform(Relax(self._key, steps, kept, budget.deadline), budget, lambda _: False)

        status, scaled, _ = POOL.call(budget, solve, self)
        if scaled is None:
            return Attempt(status, bound=math.inf if status is Status.INFEASIBLE else -math.inf)
        values = self.scaling.values(self.matrix, scaled)
        return Attempt(status, values, self.matrix.value(values), self.matrix.value(values))


def _branch(
    matrix: Matrix,
    budget: Budget,
    gap: float,
    start: Vector | None,
    cutoff: float,
    parameters: Mapping[str, str],
    watch: Watcher | None,
    is_strict: bool,
) -> Attempt:
    scaling, best_bound, was_ended = Scaling.of(matrix), -math.inf, False

    def has_enough(standing: Standing) -> bool:
        nonlocal best_bound, was_ended
        best_bound = standing.bound * scaling.worth
        was_ended = was_ended or (watch is not None and watch(standing.value * scaling.worth, best_bound))
        return was_ended

    task = Branch(
        Load(scaling.matrix(matrix), budget.job.backend, budget.job.threads),
        gap,
        None if start is None else start / scaling.units,
        cutoff / scaling.worth,
        parameters,
        is_strict,
        budget.deadline,
        grace_for(budget),
    )
    # The solver reports the start as a plan of its own, give or take rounding.
    to_beat = math.inf if start is None else matrix.value(start) / scaling.worth - 1e-3
    status, scaled, bound = POOL.call(budget, lambda child: child.perform(task, budget, has_enough, to_beat))
    if status is Status.INFEASIBLE:
        # Cut short, CBC can call a feasible model infeasible.
        return Attempt(Status.NO_SOLUTION) if budget.is_spent or was_ended else Attempt(status, bound=cutoff)
    best_bound = max(best_bound, bound * scaling.worth)
    if scaled is None:
        return Attempt(status, bound=min(best_bound, cutoff))
    values = scaling.values(matrix, scaled)
    value = matrix.value(values)
    if status is Status.OPTIMAL:
        best_bound = max(best_bound, value - gap * abs(value))
    return Attempt(status, values, value, min(best_bound, value, cutoff))


def run(
    matrix: Matrix,
    budget: Budget,
    *,
    gap: float | None = None,
    start: Vector | None = None,
    cutoff: float = math.inf,
    parameters: Mapping[str, str] | None = None,
    watch: Watcher | None = None,
    is_strict: bool = False,
) -> Attempt:
    """Solve in a fresh model. `watch` hears each value and bound, and may end the search by returning true.

    Under a `cutoff`, infeasible means only that nothing is cheaper than it. A solver that crashes or overruns gives
    no solution, with the best bound that it had reported. `is_strict` narrows the tolerances as far as they will go.
    """
    reduction = matrix.reduced(STRICT if is_strict else LENIENT)
    if reduction is None:
        return Attempt(Status.INFEASIBLE, bound=math.inf)
    rest = reduction.matrix
    if not reduction.free.any():
        return Attempt(Status.OPTIMAL, reduction.settled, rest.offset, rest.offset)
    if budget.is_spent:
        return Attempt(Status.NO_SOLUTION)
    if not rest.is_whole.any():
        return Engine(rest, budget).solve_relaxation(budget, is_last=True).expanded(reduction)
    start = None if start is None else start[reduction.free]
    gap = budget.gap if gap is None else gap
    return _branch(rest, budget, gap, start, cutoff, parameters or {}, watch, is_strict).expanded(reduction)
