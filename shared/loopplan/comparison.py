"""Comparing a model's policies, and sparing the search for those that a bound rules out."""

import math
from collections.abc import Sequence
from typing import Protocol

from loopplan.milp.budget import Budget
from loopplan.milp.solution import Solution
from loopplan.milp.status import Status, relative_gap
from loopplan.outcome import Outcome, Scenario
from loopplan.plan import Row


class Contender(Protocol):
    """One policy, as a method would solve it."""

    @property
    def scenario(self) -> Scenario: ...

    def bound(self, to_beat: float, budget: Budget) -> float:
        """A quick floor under the score, which needs to be valid only if it exceeds `to_beat`."""

    def solve(self, budget: Budget, cutoff: float, start: Solution | None) -> Outcome:
        """Scores above `cutoff` are of no interest. `start` is a plan to begin from, perhaps another policy's."""


def compare(
    contenders: Sequence[Contender], budget: Budget, *, sign: int = 1, start: Solution | None = None
) -> Outcome:
    """The first policy whose score ties with the lowest, with a run for each. `sign` gives a score's objective."""
    if len(contenders) == 1:
        outcomes = [contenders[0].solve(budget, math.inf, start)]
    else:
        outcomes = _race(contenders, budget, start)
    cutoff = _cutoff(outcomes, contenders, budget)
    rivals = zip(contenders, outcomes, strict=True)
    runs = [_run(contender, outcome, cutoff, sign) for contender, outcome in rivals if contender.scenario.policy]
    undecided = [outcome for outcome in outcomes if _is_undecided(outcome, cutoff)]
    chosen = next((outcome for outcome in outcomes if outcome.plan and outcome.score <= cutoff), None)
    if chosen is None:
        return (undecided or outcomes)[0].but(runs=runs)
    gap = max([chosen.gap, *(relative_gap(chosen.score, rival.bound) for rival in undecided if rival is not chosen)])
    return chosen.but(status=Status.FEASIBLE if undecided else chosen.status, gap=gap, runs=runs or chosen.runs)


def _race(contenders: Sequence[Contender], budget: Budget, start: Solution | None) -> list[Outcome]:
    """Bound every policy, then search them most promising first. Time left over goes to the leader."""
    bounding = budget.part(0.4)
    outcomes = [_bounded(contender.bound(math.inf, bounding)) for contender in contenders]
    waiting = sorted(
        range(len(outcomes)), key=lambda index: (outcomes[index].bound == -math.inf, outcomes[index].bound)
    )
    for position, index in enumerate(waiting):
        cutoff = _cutoff(outcomes, contenders, budget)
        if budget.is_spent and cutoff < math.inf:
            break
        if outcomes[index].bound <= cutoff < math.inf:
            outcomes[index] = _bounded(max(outcomes[index].bound, contenders[index].bound(cutoff, budget.part(0.3))))
        if _is_undecided(outcomes[index], cutoff):
            alive = sum(_is_undecided(outcomes[later], cutoff) for later in waiting[position:])
            share = 0.4 if cutoff == math.inf else 1 / (alive + 1)
            found = contenders[index].solve(budget.part(share), cutoff, _leader(outcomes).start or start)
            outcomes[index] = _merged(outcomes[index], found)
    leader = _leader(outcomes)
    if leader.status is Status.FEASIBLE and not budget.is_spent:
        index = outcomes.index(leader)
        outcomes[index] = _merged(leader, contenders[index].solve(budget.part(), math.inf, leader.start))
    return outcomes


def _bounded(bound: float) -> Outcome:
    return Outcome(Status.INFEASIBLE if bound == math.inf else Status.NO_SOLUTION, bound=bound)


def _merged(earlier: Outcome, later: Outcome) -> Outcome:
    bound = max(earlier.bound, later.bound)
    if later.status is Status.INFEASIBLE and not earlier.plan:
        return _bounded(bound)  # under a cutoff it means only that nothing is cheaper
    best = later if later.score <= earlier.score or later.status is Status.OPTIMAL else earlier
    return best.but(bound=bound)


def _leader(outcomes: Sequence[Outcome]) -> Outcome:
    return min(outcomes, key=lambda outcome: outcome.score)


def _cutoff(outcomes: Sequence[Outcome], contenders: Sequence[Contender], budget: Budget) -> float:
    """The highest score that still ties with the lowest."""
    lowest = _leader(outcomes).score
    if lowest == math.inf:
        return lowest
    if contenders[0].scenario.model.enumerates:
        return lowest + 1e-9 * max(1, abs(lowest))
    return lowest + budget.job.gap * abs(lowest) + 1e-6


def _is_ruled_out(outcome: Outcome, cutoff: float) -> bool:
    return outcome.status in (Status.FEASIBLE, Status.NO_SOLUTION) and outcome.bound >= cutoff


def _is_undecided(outcome: Outcome, cutoff: float) -> bool:
    return outcome.status not in (Status.OPTIMAL, Status.INFEASIBLE) and not _is_ruled_out(outcome, cutoff)


def _run(contender: Contender, outcome: Outcome, cutoff: float, sign: int) -> Row:
    run = outcome.as_run(**contender.scenario.policy)
    if outcome.plan:
        run |= {"decisions": outcome.plan.decisions, "indicators": outcome.plan.indicators}
    if _is_ruled_out(outcome, cutoff):
        run |= {"ruled_out": True, "bound": sign * outcome.bound}
    return run
