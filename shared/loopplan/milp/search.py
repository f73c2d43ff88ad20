"""One minimisation: a bound, a first plan, its improvement by fix-and-optimise, and the proof.

CBC alone proves easy problems quickly but finds poor plans for hard ones. So it gets a first try, and keeps the floor
while it is closing in on a proof. Otherwise the time goes to many small subproblems, which it solves well.
"""

import functools
import math
import time
from collections.abc import Callable, Mapping

import numpy as np

from loopplan.milp.budget import Budget
from loopplan.milp.engine import Attempt, run
from loopplan.milp.linear import Linear
from loopplan.milp.matrix import Indices, Matrix, Rows
from loopplan.milp.model import Milp
from loopplan.milp.neighbourhoods import Neighbourhoods
from loopplan.milp.polish import polished, solve_linear
from loopplan.milp.relaxation import Relaxation
from loopplan.milp.solution import evaluator
from loopplan.milp.status import Status, relative_gap

# CBC's preprocessing has been seen to prove a wrong optimum, and its own neighbourhood search only repeats ours.
THOROUGH = {"preprocess": "off", "VndVariableNeighborhoodSearch": "off", "passCuts": "10"}
# With a tight formulation and a good plan in hand, CBC's cuts and heuristics usually cost more than they save.
PLAIN = THOROUGH | {"cuts": "off", "heuristicsOnOff": "off"}
# Up to this many choices, a problem is its own subproblem.
_FEW_CHOICES = 40
# Passes over all the choices without a gain, after which the time is better spent on the bound.
_PATIENCE = 25
# How far a whole quantity may move from its fractional value when a plan is rounded.
_ROUNDING_ROOM = 12


class Search:
    def __init__(self, milp: Milp, target: Linear, budget: Budget, *, cutoff: float, is_shown: bool) -> None:
        self.milp, self.budget, self.cutoff, self.is_shown = milp, budget, cutoff, is_shown
        self.target = target
        self.exact = Matrix.of(milp, target)
        self.matrix = self.exact.loosened(milp.give)
        self.cuts = Rows.of([])
        choices = np.fromiter(milp.labels, np.intp)
        self.choices = choices[self.matrix.lower[choices] < self.matrix.upper[choices]]
        self.best = Attempt(Status.NO_SOLUTION)
        self.bound = -math.inf
        self.has_fallback = cutoff < math.inf

    def run(self, start: Mapping[int, float]) -> Attempt:
        if not self.matrix.is_whole.any():
            return solve_linear(self.exact, self.matrix, self.budget.whole)
        self.has_fallback |= bool(start)
        self._complete(start, self.budget.part(0.3))
        relaxation = Relaxation(self.milp, self.matrix, self._until_a_plan(0.5), self.cutoff)
        if self.best.values is None and relaxation.solved.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return relaxation.solved
        if relaxation.solved.values is not None:
            self.cuts, self.bound = relaxation.binding_cuts, relaxation.solved.bound
            self._find_first_plans(relaxation)
        if not self._is_done and (optimum := self.milp.known_optimum(self.target, self.budget.part(0.8))):
            self.bound = max(self.bound, optimum.value)
            self._complete(optimum.choices, self._until_a_plan(1))
        self._improve(self.budget.part(0.3), patience=1)
        self._try_for_a_proof()
        self._improve(self.budget, patience=_PATIENCE)
        status = Status.INFEASIBLE if self._is_done else self._branch(THOROUGH, lambda gap: False).status
        if self.best.values is None:
            return Attempt(status, bound=self.bound)
        return polished(self.milp, self.exact, self.matrix, self.best, self.bound, self.budget.job)

    @property
    def _is_done(self) -> bool:
        is_proved = relative_gap(self.best.value, self.bound) <= self.budget.gap * 1.001
        return is_proved or self.bound >= self.cutoff

    def _until_a_plan(self, share: float) -> Budget:
        """A share of this solve's time; or of the whole job's while there is no plan and none is known elsewhere."""
        can_stop = self.has_fallback or self.best.values is not None
        return (self.budget if can_stop else self.budget.whole).part(share)

    def _consider(self, attempt: Attempt) -> float:
        gain = max(0.0, self.best.value - attempt.value) if attempt.values is not None else 0
        if gain > 1e-9 * max(1, abs(attempt.value)):
            self.best = attempt
            self._report(attempt.value, self.bound)
            return gain
        return 0

    def _report(self, value: float, bound: float) -> None:
        if value < math.inf:
            gap = relative_gap(value, bound)
            shown = {"best_objective": round(value, 6)} if self.is_shown else {}
            self.budget.job.report(gap=round(gap, 6) if gap < math.inf else None, **shown)

    def _find_first_plans(self, relaxation: Relaxation) -> None:
        if self._is_done or relaxation.solved.values is None:
            return
        value_of = evaluator(relaxation.solved.values)
        guessed = {column: value for guess in self.milp.first_guesses for column, value in guess(value_of).items()}
        if self.best.values is None or guessed:
            # Every setup that the relaxation uses at all: dear, but quick and nearly always feasible.
            switched_on = {column: float(value_of(setup.quantity) > 1e-9) for column, setup in self.milp.setups.items()}
            self._complete(switched_on | dict(guessed), self._until_a_plan(0.3))
        if len(self.choices) > _FEW_CHOICES and not self._is_done:
            self._complete(relaxation.dive(self.choices.tolist(), self._until_a_plan(0.2)), self._until_a_plan(0.3))

    def _complete(self, choices: Mapping[int, float], budget: Budget) -> None:
        """The best plan that makes these choices."""
        if choices:
            fixed = self.matrix.fixed(np.fromiter(choices, np.intp), np.fromiter(choices.values(), float))
            self._consider(self._solve_part(fixed, budget))

    def _solve_part(self, matrix: Matrix, budget: Budget, cutoff: float = math.inf) -> Attempt:
        """Solve with fractional lots first, then look for whole ones close by: branching on both at once is slow."""
        lots = matrix.is_whole & (matrix.upper - matrix.lower > 1)
        gap = self.budget.job.gap / 10
        if not lots.any():
            return run(matrix, budget, gap=gap, cutoff=cutoff, parameters=PLAIN if cutoff < math.inf else None)
        rough = run(matrix.relaxing(lots), budget.part(0.5), gap=gap, cutoff=cutoff)
        if rough.values is None:
            return rough
        near = matrix.fixed(self.choices, np.round(rough.values[self.choices]))
        near = near.within(lots, rough.values[lots], _ROUNDING_ROOM)
        return run(near, budget, gap=max(gap * 5, 5e-5), cutoff=cutoff)

    @functools.cached_property
    def _neighbourhoods(self) -> Neighbourhoods:
        return Neighbourhoods(self.milp, self.matrix.rows, self.choices)

    def _improve(self, budget: Budget, patience: int) -> None:
        """Fix-and-optimise, until `patience` passes over the choices bring nothing or a subproblem is the whole."""
        easy = min(2, max(0.4, self.budget.seconds_left / 40))
        fruitless = 0
        while (
            len(self.choices) > _FEW_CHOICES and self.best.values is not None and not (self._is_done or budget.is_spent)
        ):
            kind = self._neighbourhoods.choose()
            if kind is None or fruitless > patience * len(self.choices) or kind.size > 0.7 * len(self.choices):
                return
            started, freed = time.monotonic(), kind.pick(round(kind.size))
            cutoff = self.best.value - 1e-7 * max(1, abs(self.best.value))
            attempt = self._solve_part(self._subproblem(freed), budget.part(at_most=2 * easy), cutoff)
            seconds, gain = time.monotonic() - started, self._consider(attempt)
            kind.learn(gain, seconds, was_easy=seconds < easy)
            fruitless = 0 if gain > self.budget.gap * abs(self.best.value) else fruitless + max(1, len(freed))

    def _subproblem(self, freed: Indices) -> Matrix:
        """The other choices stay as they are, and only cuts on a freed choice still help."""
        assert self.best.values is not None
        held = ~self._neighbourhoods.surroundings.of(freed)
        held[self.choices], held[freed] = True, False
        helps = self.cuts.sums(np.isin(self.cuts.column, freed).astype(float)) > 0
        values = np.where(self.matrix.is_whole, np.round(self.best.values), self.best.values)
        return self.matrix.with_rows(self.matrix.rows + self.cuts.only(helps)).fixed(held, values[held])

    def _try_for_a_proof(self) -> None:
        """Plain branch and bound, given up once the gap closes too slowly to be closed in time."""
        first_gap = relative_gap(self.best.value, self.bound)
        is_hopeless = first_gap > 0.03 and len(self.choices) > 150
        if self._is_done or self.best.values is None or is_hopeless or self.budget.is_spent:
            return
        started, allowed = time.monotonic(), self.budget.seconds_left

        def is_behind(gap: float) -> bool:
            used = (time.monotonic() - started) / max(allowed, 1e-3)
            return used > 0.3 and gap > first_gap * (1 - 1.4 * used)

        # Only CBC's cuts deal with whole quantities.
        has_whole_lots = np.any(self.matrix.is_whole & (self.matrix.upper > 1))
        self._branch(THOROUGH | {"heuristicsOnOff": "off"} if has_whole_lots else PLAIN, is_behind)

    def _branch(self, parameters: dict[str, str], gives_up: Callable[[float], bool]) -> Attempt:
        """Branch and bound on the whole problem."""

        def has_enough(value: float, bound: float) -> bool:
            value, bound = min(value, self.best.value), max(bound, self.bound)
            self._report(value, bound)
            return value < math.inf and (self.budget.is_spent or gives_up(relative_gap(value, bound)))

        attempt = run(
            self.matrix.with_rows(self.matrix.rows + self.cuts),
            self._until_a_plan(1),
            start=self.best.values if self.best.value < self.cutoff else None,
            cutoff=self.cutoff,
            parameters=parameters | self.milp.parameters,
            watch=has_enough,
        )
        # With a plan in hand below the cutoff, "infeasible" is the solver's rounding and proves nothing.
        if attempt.status is not Status.INFEASIBLE or self.best.value >= self.cutoff:
            self.bound = max(self.bound, attempt.bound)
        self._consider(attempt)
        return attempt
