"""Comparing a model's policies, and sparing the search for those that a bound rules out."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence

from loopplan.core.outcome import Outcome, Scenario
from loopplan.solving.budget import Budget
from loopplan.solving.plan import Row
from loopplan.solving.problem import Measure, Problem
from loopplan.solving.solution import Solution
from loopplan.solving.status import Status, relative_gap

# The first plan only sets the mark for the bounds, so it need not be better than this.
_ROUGH_GAP = 0.02


class Contender(ABC):
    """One policy, as a method would solve it."""

    scenario: Scenario

    @abstractmethod
    def target(self, problem: Problem) -> Measure:
        """A measure whose least value is a floor under the score."""

    @abstractmethod
    def solve(self, budget: Budget, cutoff: float, start: Solution | None) -> Outcome:
        """Scores above `cutoff` are of no interest. `start` is a plan to begin from, perhaps another policy's."""

    def yardstick(self, to_beat: float, budget: Budget) -> tuple[Scenario, float]:
        """The scenario in which to bound the target, and the highest floor that such a bound can vouch for."""
        return self.scenario, math.inf


def compare(
    contenders: Sequence[Contender], budget: Budget, *, sign: int = 1, start: Solution | None = None
) -> Outcome:
    """The first policy whose score ties with the lowest, with a run for each. `sign` gives a score's objective."""
    race = _Race(contenders, budget)
    if len(contenders) == 1 or contenders[0].scenario.model.enumerates:
        # Among listed candidates, choosing costs no more than bounding, and gives a plan for every policy.
        race.outcomes = [_solved(contender, budget, math.inf, start) for contender in contenders]
    else:
        race.run(start)
    return race.verdict(sign)


def _solved(contender: Contender, budget: Budget, cutoff: float, start: Solution | None) -> Outcome:
    if contender.scenario.name:
        budget.job.note(f"Planning for {contender.scenario.name}")
    return contender.solve(budget, cutoff, start)


class _Race:
    def __init__(self, contenders: Sequence[Contender], budget: Budget) -> None:
        self.contenders, self.budget = contenders, budget
        self.outcomes = [Outcome(Status.NO_SOLUTION)] * len(contenders)
        # The relaxations that can give no more, and how long the slowest took.
        self.exhausted: set[tuple[Scenario, bool]] = set()
        self.slowest_bound = 0.0

    def run(self, start: Solution | None) -> None:
        """Set a mark with one quick plan, bound every policy against it, and search those that remain."""
        self.budget.job.note(f"Bounding {len(self.contenders)} policies")
        self._bound_all(self.budget.part(0.2), math.inf, is_rough=True)
        for index in self._undecided():
            if not (self.leader.plan or self.budget.is_spent):
                self._search(index, self.budget.part(0.35).roughly(_ROUGH_GAP), start)
        self._bound_all(self.budget.part(0.25), math.inf, is_rough=True)
        # The gap is set by the lowest bound of all, so first lift the others only as far as the leader's.
        self._bound_all(self.budget.part(0.8), self.leader.bound if self.leader.plan else math.inf, is_rough=False)
        # A compromise can turn out dearer than its rough draft. The cutoff then rises, and old rivals count again.
        tried_up_to = [-math.inf] * len(self.outcomes)
        while waiting := [index for index in self._undecided() if tried_up_to[index] < self.cutoff]:
            if self.leader.plan and self.budget.seconds_left <= 8 * self.slowest_bound:
                break  # a search would get no further than its relaxation
            index = waiting[0]
            tried_up_to[index] = math.inf if self.outcomes[index] is self.leader else self.cutoff
            if self.outcomes[index] is not self.leader:
                self._bound(index, self.budget.part(0.3), math.inf, is_rough=False)
            if index in (rivals := self._undecided()) and not self.budget.is_spent:
                self._search(index, self.budget.part(1 if len(rivals) == 1 else 0.5), self.leader.start)
        if self.leader.status is Status.FEASIBLE and not self.budget.is_spent:
            self._search(self.outcomes.index(self.leader), self.budget.part(), self.leader.start)

    @property
    def leader(self) -> Outcome:
        return min(self.outcomes, key=lambda outcome: outcome.score)

    @property
    def cutoff(self) -> float:
        """The highest score that still ties with the lowest."""
        lowest = self.leader.score
        if lowest == math.inf:
            return lowest
        gap = 0 if self.contenders[0].scenario.model.enumerates else self.budget.job.gap
        # Near 0, only the other scores can say how much is rounding.
        rounding = 1e-12 * max(abs(outcome.score) for outcome in self.outcomes if outcome.score < math.inf)
        # Strictly above, or a bound of 0 would rule out a policy that ties at 0.
        return math.nextafter(lowest + (gap + 1e-9) * abs(lowest) + rounding, math.inf)

    def _undecided(self) -> list[int]:
        """The policies that could still win or improve, most promising first."""
        cutoff = self.cutoff
        still_open = [i for i, outcome in enumerate(self.outcomes) if _is_open(outcome) and outcome.bound < cutoff]
        return sorted(still_open, key=lambda index: self.outcomes[index].bound)

    def _bound_all(self, budget: Budget, enough: float, *, is_rough: bool) -> None:
        for index in self._undecided():
            self._bound(index, budget, enough, is_rough=is_rough)

    def _bound(self, index: int, budget: Budget, enough: float, *, is_rough: bool) -> None:
        """Raise a policy's bound, as far as the cutoff or `enough`."""
        contender, cutoff, started = self.contenders[index], self.cutoff, time.monotonic()
        enough = min(enough, cutoff)
        if budget.is_spent or self.outcomes[index].bound >= enough:
            return
        scenario, highest = contender.yardstick(cutoff, budget)
        if (scenario, is_rough) not in self.exhausted:
            problem = scenario.problem(budget)
            bound = problem.bound(contender.target(problem), budget, is_rough=is_rough, cutoff=enough)
            self._record(index, Outcome(Status.INFEASIBLE, bound=min(bound, highest)))
            self.slowest_bound = max(self.slowest_bound, time.monotonic() - started)
            if is_rough or -math.inf < bound <= enough:
                self.exhausted.add((scenario, is_rough))

    def _search(self, index: int, budget: Budget, start: Solution | None) -> None:
        earlier = self.outcomes[index]
        # The leader is searched for its own best plan, the others only for one that beats it.
        cutoff = math.inf if earlier is self.leader and earlier.plan else self.cutoff
        self._record(index, _solved(self.contenders[index], budget, cutoff, earlier.start or start))

    def _record(self, index: int, found: Outcome) -> None:
        """Keep the better plan and the higher bound. Under a cutoff, infeasible means only that nothing is cheaper."""
        earlier = self.outcomes[index]
        bound = max(earlier.bound, found.bound)
        if found.status is Status.INFEASIBLE and (earlier.plan or bound < math.inf):
            found = Outcome(Status.NO_SOLUTION)
            bound = bound if bound < math.inf else earlier.bound
        is_better = found.score <= earlier.score or found.status is Status.OPTIMAL
        self.outcomes[index] = (found if is_better else earlier).but(bound=bound)

    def verdict(self, sign: int) -> Outcome:
        cutoff, undecided = self.cutoff, [self.outcomes[index] for index in self._undecided()]
        policies = (contender.scenario.policy for contender in self.contenders)
        runs = [
            _run(outcome, dict(policy), cutoff, sign)
            for policy, outcome in zip(policies, self.outcomes, strict=True)
            if policy
        ]
        chosen = next((outcome for outcome in self.outcomes if outcome.plan and outcome.score <= cutoff), None)
        if chosen is None:
            without_plan = (undecided or self.outcomes)[0]
            return without_plan.but(runs=runs or without_plan.runs)
        gaps = [relative_gap(chosen.score, rival.bound) for rival in undecided if rival is not chosen]
        status = Status.FEASIBLE if undecided else chosen.status
        return chosen.but(status=status, gap=max([chosen.gap, *gaps]), runs=runs or chosen.runs)


def _is_open(outcome: Outcome) -> bool:
    return outcome.status not in (Status.OPTIMAL, Status.INFEASIBLE)


def _run(outcome: Outcome, policy: Row, cutoff: float, sign: int) -> Row:
    run = outcome.as_run(**policy)
    if outcome.plan:
        run |= {"decisions": outcome.plan.decisions, "indicators": outcome.plan.indicators}
    if _is_open(outcome) and outcome.bound >= cutoff:
        run |= {"ruled_out": True, "bound": sign * outcome.bound}
    return run
