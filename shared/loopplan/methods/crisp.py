"""`crisp`: every number at its most likely value, and one objective."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from loopplan.core.drafts import Appraisal, keep_drafts, resumed
from loopplan.core.method import Method, OneObjective, unused_uncertainty
from loopplan.core.model import Model, Objective
from loopplan.core.outcome import Outcome, Scenario, diagnose
from loopplan.core.outlook import Outlook
from loopplan.core.policies import Contender, compare
from loopplan.fuzzy.numbers import planned
from loopplan.solving.budget import Budget
from loopplan.solving.ledger import Pricing
from loopplan.solving.problem import Measure, Problem
from loopplan.solving.solution import Solution
from loopplan.solving.status import Status

# From a plan's score and its gap, what the method that asked for the search makes of it.
Appraiser = Callable[[float, float], Appraisal | None]


def target_of(problem: Problem, objective: Objective, pricing: Pricing = planned) -> Measure:
    """The objective as something to minimise."""
    return objective.sign * problem.measure(objective.name, pricing)


def without_waste(
    problem: Problem,
    model: Model,
    solution: Solution,
    held: Sequence[Measure],
    budget: Budget,
    pricing: Pricing = planned,
) -> Solution:
    """Minimise the model's first objective with the others held, or a plan could buy and make things for nothing."""
    return problem.holding(solution, held).improve(solution, target_of(problem, model.objectives[0], pricing), budget)


@dataclass
class Cheapest(Contender):
    """One policy, optimised for one objective."""

    scenario: Scenario
    objective: Objective
    appraise: Appraiser

    def target(self, problem: Problem) -> Measure:
        return target_of(problem, self.objective)

    def solve(self, budget: Budget, cutoff: float, start: Solution | None) -> Outcome:
        model, problem = self.scenario.model, self.scenario.problem(budget)
        is_first = self.objective == model.objectives[0]
        target, budget = self.target(problem), budget.part(solves=1 if is_first else 2)
        is_shown = is_first and not self.objective.maximise
        # One policy's gap says nothing of the others, nor does that of a second solve say anything of the first.
        has_gap = is_first and not self.scenario.policy
        keep_drafts(
            self.scenario,
            problem,
            budget,
            lambda plan: self.appraise(plan.value(target), plan.gap if has_gap else math.inf),
        )
        start = resumed(self.scenario, problem, budget) or start
        solution = best = problem.minimise(target, budget, start=start, cutoff=cutoff, is_shown=is_shown)
        if solution.has_plan and not is_first:
            solution = without_waste(problem, model, solution, [target], budget)
        outcome = self.scenario.outcome(problem, solution, budget)
        return outcome.but(score=solution.value(target), bound=best.bound) if solution.has_plan else outcome


def optimise(
    scenarios: Sequence[Scenario], objective: Objective, budget: Budget, start: Solution | None, appraise: Appraiser
) -> Outcome:
    contenders = [Cheapest(scenario, objective, appraise) for scenario in scenarios]
    return compare(contenders, budget, sign=objective.sign, start=start)


def run(model: Model, data: Any, options: OneObjective, budget: Budget) -> Outcome:
    objective, scenarios = model.objective(options.objective), Scenario.each(model, data, Outlook())
    budget.job.expect(1 if objective == model.objectives[0] else 2)
    outcome = optimise(scenarios, objective, budget, None, lambda score, gap: Appraisal(score, gap=gap))
    return outcome.but(diagnosis=diagnose(scenarios, budget)) if outcome.status is Status.INFEASIBLE else outcome


METHOD = Method(
    name="crisp",
    summary="Takes every number at its most likely value and optimises one objective.",
    options=OneObjective,
    run=run,
    check=OneObjective.faults_for,
    warnings=unused_uncertainty,
    is_one_search=True,
)
