"""One minimisation: a bound, a first plan, its improvement by fix-and-optimise, and the proof.

CBC alone proves easy problems quickly but finds poor plans for hard ones. So it gets a first try, and keeps the floor
while it is closing in on a proof. Otherwise the time goes to many small subproblems, which it solves well.
"""

import math
import time
from collections.abc import Callable, Mapping

from loopplan.milp.engine import PLAIN, THOROUGH, Attempt, run
from loopplan.milp.incumbent import Incumbent
from loopplan.milp.linear import Linear
from loopplan.milp.matrix import Matrix, Rows, Vector
from loopplan.milp.polish import polished, solve_linear
from loopplan.milp.program import Milp
from loopplan.milp.relaxation import Relaxation
from loopplan.milp.slopes import merged_lots
from loopplan.milp.subproblems import Subproblems
from loopplan.milp.values import evaluator
from loopplan.solving.budget import Budget
from loopplan.solving.status import Status

# Up to this many choices, a problem is its own subproblem.
_FEW_CHOICES = 40
# A dive switches a choice on if the relaxation gives it more than this. The first suits most problems; the others
# lead to different plans to start again from. Once they are used up, the time is better spent on the bound.
_THRESHOLDS = (0.3, 0.45, 0.15, 0.38, 0.22, 0.5, 0.08)
# A relaxation uses a lot at all if it is larger than this.
_TRACE = 1e-9

# Shares of the time that is left. A step that only prepares for later ones leaves them the most.
_FOR_A_STEP = 0.3
# A dive, slope scaling and fractional lots each solve many linear programmes before they give a plan.
_FOR_A_HEURISTIC = 0.4
# An exact algorithm ends the search, but its choices must still be completed.
_FOR_A_SHORTCUT = 0.8
# A dive takes about as long as the relaxation did, so it is tried only if that left this much of the time.
_LEFT_FOR_DIVING = 0.75
# Making lots whole will widen the gap, so fractional ones are solved to this share of it.
_FRACTIONAL_GAP = 0.25

# The passes over the choices that may bring nothing before a descent ends. The first only has to give the early proof
# a fair start, and a rival is less likely than the best plan to repay a long wait.
_FIRST_PATIENCE, _FULL_PATIENCE, _RIVAL_PATIENCE = 1, 4, 3

# The early proof is not tried on a problem with both a wider gap and more choices than these.
_HOPELESS_GAP, _HOPELESS_CHOICES = 0.03, 150
# Its share of the time: less where subproblems could use the rest.
_FOR_A_LARGE_PROOF, _FOR_A_SMALL_PROOF = 0.35, 0.7
# The gap hardly moves at first, so its pace is judged only after this much of that share.
_WARM_UP = 0.35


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
        self.milp, self.target, self.budget = milp, target, budget
        self.exact = Matrix.of(milp, target)
        self.matrix = self.exact.loosened(milp.give)
        self.parts = Subproblems(milp, self.matrix)
        self.best = Incumbent(
            milp, self.matrix, budget, noise=self.parts.noise, cutoff=cutoff, is_shown=is_shown, on_better=on_better
        )
        self.is_large = len(self.parts.choices) > _FEW_CHOICES
        self.cuts = Rows.of([])
        self.has_fallback = cutoff < math.inf
        self.can_dive = True

    def run(self, start: Mapping[int, float]) -> Attempt:
        """The steps between the relaxation and the polish do nothing once the search is settled."""
        if not self.matrix.is_whole.any():
            return self._solve_linear()
        self._resume_from(start)
        relaxation = self._relax()
        if not self.best.has_plan and relaxation.solved.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return relaxation.solved
        self._find_first_plans(relaxation)
        self._descend(self.best.plan, self.budget.part(_FOR_A_STEP), _FIRST_PATIENCE)
        self._try_for_a_proof()
        self._descend(self.best.plan, self.budget, _FULL_PATIENCE)
        self._start_afresh(relaxation)
        verdict = self._prove()
        return self._polish() if self.best.has_plan else Attempt(verdict, bound=self.best.bound)

    def _solve_linear(self) -> Attempt:
        self.best.note("Solving a linear programme")
        solved = solve_linear(self.exact, self.matrix, self.budget.whole)
        self.best.tell(solved)
        return solved

    def _resume_from(self, start: Mapping[int, float]) -> None:
        if start:
            self.has_fallback = True
            self.best.consider(self.parts.complete(start, self.budget.part(_FOR_A_STEP)))

    def _relax(self) -> Relaxation:
        """A first bound, and the cuts that later steps keep."""
        allowed = self.budget.seconds_left
        self.best.note("Solving the relaxation, for a bound")
        relaxation = Relaxation(self.matrix, self._until_a_plan())
        relaxation.tighten(self.milp, self.budget.part(_FOR_A_STEP), self.best.cutoff)
        self.can_dive = self.budget.seconds_left > _LEFT_FOR_DIVING * allowed
        if relaxation.solved.values is not None:
            self.best.raise_bound(relaxation.solved.bound)
            self.cuts, self.parts.cuts = relaxation.binding_cuts, relaxation.cuts
        return relaxation

    def _find_first_plans(self, relaxation: Relaxation) -> None:
        if (relaxed := relaxation.solved.values) is None:
            return
        self.best.note("Looking for first plans")
        self._round_up(relaxed)
        self._take_shortcut()
        self._solve_with_fractional_lots()
        if not self.is_large or self.best.is_settled:
            return
        if self.can_dive:
            self.best.consider(self._dive(relaxation, _THRESHOLDS[0]))
        else:
            self._scale_slopes(relaxed)

    def _round_up(self, relaxed: Vector) -> None:
        """Every setup that the relaxation uses at all: dear, but quick and nearly always feasible."""
        guesses = self.milp.hints.guesses
        if self.best.is_settled or (self.best.has_plan and not guesses):
            return
        value_of = evaluator(relaxed)
        rounded = {column: float(value_of(setup.quantity) > _TRACE) for column, setup in self.milp.setups.items()}
        for guess in guesses:
            rounded |= guess(value_of)
        if rounded:
            self.best.consider(self.parts.complete(rounded, self._until_a_plan(_FOR_A_STEP)))

    def _take_shortcut(self) -> None:
        shortcut = self.milp.hints.shortcut
        if self.best.is_settled or shortcut is None or not shortcut.solves(self.milp, self.target):
            return
        if optimum := shortcut.find(self.budget.part(_FOR_A_SHORTCUT)):
            self.best.raise_bound(optimum.value)
            self.best.consider(self.parts.complete(optimum.choices, self._until_a_plan()))

    def _solve_with_fractional_lots(self) -> None:
        """Far easier than the whole problem, and so close to it that it gives both a bound and a plan."""
        if self.best.is_settled or not (self.is_large and self.matrix.whole_lots.any()):
            return
        matrix, gap = self._tightened.relaxing(self.matrix.whole_lots), self.budget.gap * _FRACTIONAL_GAP
        rough = run(matrix, self.budget.part(_FOR_A_HEURISTIC), gap=gap, parameters=THOROUGH)
        if rough.values is not None:
            self.best.raise_bound(rough.bound)
            self.best.consider(self.parts.with_whole_lots(self.matrix, rough, self.budget.part(_FOR_A_STEP)))

    def _dive(self, relaxation: Relaxation, threshold: float) -> Attempt:
        if choices := relaxation.dive(self.parts.choices, threshold, self._until_a_plan(_FOR_A_HEURISTIC)):
            return self.parts.complete(choices, self._until_a_plan(_FOR_A_STEP))
        return Attempt(Status.NO_SOLUTION)

    def _scale_slopes(self, relaxed: Vector) -> None:
        budget = self._until_a_plan(_FOR_A_HEURISTIC)
        for choices in merged_lots(self.milp, self.matrix, relaxed, budget):
            self.best.consider(self.parts.complete(choices, budget))

    def _descend(self, plan: Attempt, budget: Budget, patience: float) -> Attempt:
        """Fix-and-optimise from this plan, which need not be the best."""
        if self.is_large and plan.values is not None and not self.best.is_settled:
            self.best.note("Improving the plan in parts")
            for better in self.parts.descend(plan, budget, patience):
                self.best.consider(plan := better)
                if self.best.is_settled:
                    break
        return plan

    def _try_for_a_proof(self) -> None:
        """Plain branch and bound, given up if the gap closes too slowly."""
        first_gap = self.best.gap
        is_hopeless = first_gap > _HOPELESS_GAP and len(self.parts.choices) > _HOPELESS_CHOICES
        if self.best.is_settled or not self.best.has_plan or is_hopeless or self.budget.is_spent:
            return
        share = _FOR_A_LARGE_PROOF if self.is_large else _FOR_A_SMALL_PROOF
        started, allowed = time.monotonic(), self.budget.seconds_left * share

        def is_behind(gap: float) -> bool:
            used = (time.monotonic() - started) / max(allowed, 1e-3)
            return used > _WARM_UP and gap > first_gap * (1 - used)

        # Only CBC's cuts deal with whole quantities.
        self._branch(THOROUGH | {"heuristicsOnOff": "off"} if self.matrix.whole_lots.any() else PLAIN, is_behind)

    def _start_afresh(self, relaxation: Relaxation) -> None:
        """A descent ends in a local optimum. Another, from elsewhere, is often better in part of the plan."""
        for threshold in _THRESHOLDS[1:] if self.is_large and self.can_dive else ():
            if self.best.is_settled or self.budget.is_spent:
                return
            leader = self.best.plan
            rival = self._descend(self._dive(relaxation, threshold), self.budget, _RIVAL_PATIENCE)
            self.best.consider(rival)
            if leader.values is not None and rival.values is not None and not self.best.is_settled:
                runner_up = leader if self.best.plan is rival else rival
                self.best.consider(self.parts.cross(self.best.plan, runner_up, self.budget.part(_FOR_A_STEP)))

    def _prove(self) -> Status:
        """Branch for all the time that is left. The status says why there is no plan, if there is none."""
        return Status.INFEASIBLE if self.best.is_settled else self._branch(THOROUGH, lambda gap: False).status

    def _polish(self) -> Attempt:
        return polished(self.milp, self.exact, self.matrix, self.best.plan, self.best.bound, self.budget.job)

    def _branch(self, parameters: dict[str, str], gives_up: Callable[[float], bool]) -> Attempt:
        """Branch and bound on the whole problem."""
        best = self.best

        def has_enough(value: float, bound: float) -> bool:
            value, bound = min(value, best.plan.value), max(bound, best.bound)
            best.report(value, bound)
            return value < math.inf and (self.budget.is_spent or gives_up(best.gap_between(value, bound)))

        def branch(start: Vector | None, *, is_strict: bool = False) -> Attempt:
            attempt = run(
                self._tightened,
                self._until_a_plan(),
                start=start,
                cutoff=best.cutoff,
                parameters=parameters | self.milp.hints.parameters,
                watch=has_enough,
                is_strict=is_strict,
            )
            # With a plan in hand below the cutoff, "infeasible" is the solver's rounding and proves nothing.
            if attempt.status is not Status.INFEASIBLE or best.plan.value >= best.cutoff:
                best.raise_bound(attempt.bound)
            best.consider(attempt)
            return attempt

        best.note("Branching, for a proof")
        attempt = branch(best.plan.values if best.plan.value < best.cutoff else None)
        # A final verdict that leaves the gap open has denied the start, or rests on a plan that leaks.
        if attempt.status in (Status.OPTIMAL, Status.INFEASIBLE) and not best.is_settled:
            attempt = branch(None, is_strict=True)
        return attempt if attempt.values is None or best.has_plan else Attempt(Status.NO_SOLUTION)

    @property
    def _tightened(self) -> Matrix:
        return self.matrix.with_rows(self.matrix.rows + self.cuts)

    def _until_a_plan(self, share: float = 1) -> Budget:
        """A share of this solve's time; or of the whole job's while there is no plan and none is known elsewhere."""
        can_stop = self.has_fallback or self.best.has_plan
        return (self.budget if can_stop else self.budget.whole).part(share)
