"""The plans that a method has on its way: how they reach the job's keeper, and how a search resumes from one."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from loopplan.core.outcome import Outcome, Scenario
from loopplan.solving.budget import Budget
from loopplan.solving.problem import Problem
from loopplan.solving.solution import Solution
from loopplan.solving.status import Status


class Appraisal(NamedTuple):
    """What a method can say of a plan while it is still searching. The fields are those of an `Outcome`."""

    score: float
    unfinished: int = 0
    gap: float = math.inf
    satisfaction: dict[str, Any] | None = None


# None for a plan that the method could not recommend.
Judge = Callable[[Solution], Appraisal | None]


def resumed(scenario: Scenario, problem: Problem, budget: Budget) -> Solution | None:
    """The plan that an earlier attempt saved, if it was one of this scenario."""
    if budget.job.keeper is None or (memo := budget.job.keeper.recall(scenario.name)) is None:
        return None
    budget.job.note("Resuming from the saved plan")
    return problem.recall(memo)


def keep_drafts(scenario: Scenario, problem: Problem, budget: Budget, judge: Judge) -> None:
    """From now on, offer the keeper each plan found for this problem or for a later fork of it."""
    keeper = budget.job.keeper
    if keeper is None:
        return

    def offer(solution: Solution) -> None:
        if (appraisal := judge(solution)) is None:
            return

        def draft() -> Outcome:
            outcome = scenario.audited(problem.read_in_haste(solution), problem, solution, budget)
            return outcome.deciding(**scenario.outlook.parameters).but(status=Status.FEASIBLE, **appraisal._asdict())

        keeper.offer((appraisal.unfinished, *solution.shortfalls, appraisal.score), draft)
        budget.job.save_if_due()

    problem.on_plan = offer


def keep(outcome: Outcome, budget: Budget) -> Outcome:
    """Offer the keeper what the method would recommend if it had to end now."""
    if budget.job.keeper and outcome.plan:
        budget.job.keeper.offer(outcome.rank, lambda: outcome.but(status=Status.FEASIBLE, gap=math.inf))
        budget.job.save_if_due()
    return outcome
