"""One minimisation: a bound, a first plan, its improvement by fix-and-optimise, and the proof.

CBC alone proves easy problems quickly but finds poor plans for hard ones. So it gets a first try, and keeps the floor
while it is closing in on a proof. Otherwise the time goes to many small subproblems, which it solves well.
"""

import math
import time
from collections.abc import Callable, Mapping

from loopplan.milp.engine import PLAIN, THOROUGH, Attempt, run
from loopplan.milp.linear import Linear
from loopplan.milp.matrix import Matrix, Rows, Vector
from loopplan.milp.polish import polished, solve_linear, watertight
from loopplan.milp.program import Milp
from loopplan.milp.relaxation import Relaxation
from loopplan.milp.slopes import merged_lots
from loopplan.milp.subproblems import Subproblems
from loopplan.milp.values import evaluator
from loopplan.solving.budget import Budget
from loopplan.solving.status import Status, relative_gap

# Up to this many choices, a problem is its own subproblem.
_FEW_CHOICES = 40
# A dive switches a choice on if the relaxation gives it more than this. The first suits most problems; the others
# lead to different plans to start again from. Once they are used up, the time is better spent on the bound.
_THRESHOLDS = (0.3, 0.45, 0.15, 0.38, 0.22, 0.5, 0.08)


class Search:
    """`on_better` hears of each plan that is the best so far. Only a search that has one tells the job its steps."""

    def __init__(
        self,
        milp: Milp,
        target: Linear,
        budget: Budget,
        *,
        cutoff: float,
        is_shown: bool,
        on_better: Callable[[Attempt], None] | None = None,
    ) -> None:
        self.milp, self.target, self.budget, self.is_shown, self.on_better = milp, target, budget, is_shown, on_better
        self.exact = Matrix.of(milp, target)
        self.matrix = self.exact.loosened(milp.give)
        self.parts = Subproblems(milp, self.matrix)
        self.noise = self.parts.noise
        # A plan at the cutoff itself is still wanted.
        self.cutoff = cutoff + self.noise
        self.is_large = len(self.parts.choices) > _FEW_CHOICES
        self.cuts = Rows.of([])
        self.best = Attempt(Status.NO_SOLUTION)
        self.bound = -math.inf
        self.has_fallback = cutoff < math.inf
        self.can_dive = True

    def run(self, start: Mapping[int, float]) -> Attempt:
        if not self.matrix.is_whole.any():
            self._note("Solving a linear programme")
            self._tell(solved := solve_linear(self.exact, self.matrix, self.budget.whole))
            return solved
        if start:
            self.has_fallback = True
            self._consider(self.parts.complete(start, self.budget.part(0.3)))
        allowed = self.budget.seconds_left
        self._note("Solving the relaxation, for a bound")
        relaxation = Relaxation(self.matrix, self._until_a_plan(1))
        relaxation.tighten(self.milp, self.budget.part(0.3), self.cutoff)
        # A dive takes about as long as the relaxation did.
        self.can_dive = self.budget.seconds_left > 0.75 * allowed
        if self.best.values is None and relaxation.solved.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return relaxation.solved
        if relaxation.solved.values is not None:
            self.bound, self.cuts, self.parts.cuts = relaxation.solved.bound, relaxation.binding_cuts, relaxation.cuts
            self._find_first_plans(relaxation)
        self._descend(self.best, self.budget.part(0.3), patience=1)
        self._try_for_a_proof()
        self._descend(self.best, self.budget, patience=4)
        self._start_afresh(relaxation)
        status = Status.INFEASIBLE if self._is_done else self._branch(THOROUGH, lambda gap: False).status
        if self.best.values is None:
            return Attempt(status, bound=self.bound)
        return polished(self.milp, self.exact, self.matrix, self.best, self.bound, self.budget.job)

    @property
    def _is_done(self) -> bool:
        return self._gap(self.best.value, self.bound) <= self.budget.gap * 1.001 or self.bound >= self.cutoff

    def _gap(self, value: float, bound: float) -> float:
        return relative_gap(value, bound + self.noise)

    @property
    def _tightened(self) -> Matrix:
        return self.matrix.with_rows(self.matrix.rows + self.cuts)

    def _until_a_plan(self, share: float) -> Budget:
        """A share of this solve's time; or of the whole job's while there is no plan and none is known elsewhere."""
        can_stop = self.has_fallback or self.best.values is not None
        return (self.budget if can_stop else self.budget.whole).part(share)

    def _consider(self, attempt: Attempt) -> None:
        if self._is_better(attempt) and self._is_better(
            plan := watertight(self.milp, self.matrix, attempt, self.budget.job)
        ):
            self.best = plan
            self._tell(Attempt(Status.FEASIBLE, plan.values, plan.value, self.bound))
            self._report(plan.value, self.bound)

    def _tell(self, attempt: Attempt) -> None:
        if self.on_better and attempt.values is not None:
            self.on_better(attempt)

    def _note(self, step: str) -> None:
        if self.on_better and not self.budget.is_spent:
            self.budget.job.note(step)

    def _is_better(self, attempt: Attempt) -> bool:
        return attempt.values is not None and attempt.value < self.best.value - 1e-11 * abs(attempt.value)

    def _report(self, value: float, bound: float) -> None:
        if value < math.inf:
            gap = self._gap(value, bound)
            shown = (
                {"best_objective": float(f"{value:.12g}") if abs(value) > self.noise else 0} if self.is_shown else {}
            )
            self.budget.job.report(gap=round(gap, 6) if gap < math.inf else None, **shown)

    def _find_first_plans(self, relaxation: Relaxation) -> None:
        assert relaxation.solved.values is not None
        self._note("Looking for first plans")
        value_of = evaluator(relaxation.solved.values)
        if not self._is_done and (self.best.values is None or self.milp.first_guesses):
            # Every setup that the relaxation uses at all: dear, but quick and nearly always feasible.
            rounded = {column: float(value_of(setup.quantity) > 1e-9) for column, setup in self.milp.setups.items()}
            for guess in self.milp.first_guesses:
                rounded |= guess(value_of)
            if rounded:
                self._consider(self.parts.complete(rounded, self._until_a_plan(0.3)))
        if not self._is_done and (optimum := self.milp.known_optimum(self.target, self.budget.part(0.8))):
            self.bound = max(self.bound, optimum.value)
            self._consider(self.parts.complete(optimum.choices, self._until_a_plan(1)))
        if self.is_large and self.matrix.whole_lots.any() and not self._is_done:
            self._solve_with_fractional_lots()
        if not self.is_large or self._is_done:
            return
        if self.can_dive:
            self._consider(self._dive(relaxation, _THRESHOLDS[0]))
        else:
            budget = self._until_a_plan(0.4)
            for choices in merged_lots(self.milp, self.matrix, relaxation.solved.values, budget):
                self._consider(self.parts.complete(choices, budget))

    def _solve_with_fractional_lots(self) -> None:
        """Far easier than the whole problem, and so close to it that it gives both a bound and a plan."""
        matrix = self._tightened.relaxing(self.matrix.whole_lots)
        rough = run(matrix, self.budget.part(0.4), gap=self.budget.gap / 4, parameters=THOROUGH)
        if rough.values is not None:
            self.bound = max(self.bound, rough.bound)
            self._consider(self.parts.with_whole_lots(self.matrix, rough, self.budget.part(0.3)))

    def _dive(self, relaxation: Relaxation, threshold: float) -> Attempt:
        choices = relaxation.dive(self.parts.choices, threshold, self._until_a_plan(0.4))
        return self.parts.complete(choices, self._until_a_plan(0.3)) if choices else Attempt(Status.NO_SOLUTION)

    def _descend(self, plan: Attempt, budget: Budget, patience: float) -> Attempt:
        if self.is_large and plan.values is not None and not self._is_done:
            self._note("Improving the plan in parts")
            for better in self.parts.descend(plan, budget, patience):
                self._consider(plan := better)
                if self._is_done:
                    break
        return plan

    def _start_afresh(self, relaxation: Relaxation) -> None:
        """A descent ends in a local optimum. Another, from elsewhere, is often better in part of the plan."""
        for threshold in _THRESHOLDS[1:] if self.is_large and self.can_dive else ():
            if self._is_done or self.budget.is_spent:
                return
            leader, rival = self.best, self._descend(self._dive(relaxation, threshold), self.budget, patience=3)
            self._consider(rival)
            if leader.values is not None and rival.values is not None and not self._is_done:
                runner_up = leader if self.best is rival else rival
                self._consider(self.parts.cross(self.best, runner_up, self.budget.part(0.3)))

    def _try_for_a_proof(self) -> None:
        """Plain branch and bound, given up if the gap closes too slowly: sooner when subproblems are an option."""
        first_gap = self._gap(self.best.value, self.bound)
        is_hopeless = first_gap > 0.03 and len(self.parts.choices) > 150
        if self._is_done or self.best.values is None or is_hopeless or self.budget.is_spent:
            return
        started, allowed = time.monotonic(), self.budget.seconds_left * (0.35 if self.is_large else 0.7)

        def is_behind(gap: float) -> bool:
            used = (time.monotonic() - started) / max(allowed, 1e-3)
            return used > 0.35 and gap > first_gap * (1 - used)

        # Only CBC's cuts deal with whole quantities.
        self._branch(THOROUGH | {"heuristicsOnOff": "off"} if self.matrix.whole_lots.any() else PLAIN, is_behind)

    def _branch(self, parameters: dict[str, str], gives_up: Callable[[float], bool]) -> Attempt:
        """Branch and bound on the whole problem."""

        def has_enough(value: float, bound: float) -> bool:
            value, bound = min(value, self.best.value), max(bound, self.bound)
            self._report(value, bound)
            return value < math.inf and (self.budget.is_spent or gives_up(self._gap(value, bound)))

        def branch(start: Vector | None, *, is_strict: bool = False) -> Attempt:
            attempt = run(
                self._tightened,
                self._until_a_plan(1),
                start=start,
                cutoff=self.cutoff,
                parameters=parameters | self.milp.parameters,
                watch=has_enough,
                is_strict=is_strict,
            )
            # With a plan in hand below the cutoff, "infeasible" is the solver's rounding and proves nothing.
            if attempt.status is not Status.INFEASIBLE or self.best.value >= self.cutoff:
                self.bound = max(self.bound, attempt.bound)
            self._consider(attempt)
            return attempt

        self._note("Branching, for a proof")
        attempt = branch(self.best.values if self.best.value < self.cutoff else None)
        # A final verdict that leaves the gap open has denied the start, or rests on a plan that leaks.
        if attempt.status in (Status.OPTIMAL, Status.INFEASIBLE) and not self._is_done:
            attempt = branch(None, is_strict=True)
        return attempt if attempt.values is None or self.best.values is not None else Attempt(Status.NO_SOLUTION)
