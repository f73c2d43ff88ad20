"""`possibilistic`: balance an objective's likely value, its downside and its upside (Lai and Hwang 1992)."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from loopplan.core.drafts import Appraisal, keep, keep_drafts, resumed
from loopplan.core.method import DEGREE_SCALE, Ends, Method, OneObjective, goal_faults, no_uncertainty, rating
from loopplan.core.model import Model
from loopplan.core.outcome import Outcome, Scenario, diagnose
from loopplan.core.outlook import Outlook
from loopplan.core.policies import Contender, compare
from loopplan.errors import Fault
from loopplan.fuzzy.curves import linear_degree
from loopplan.fuzzy.numbers import Fuzzy, adverse, cut, favourable, likely
from loopplan.methods.crisp import target_of, without_waste
from loopplan.schema.columns import amount, one_of, share
from loopplan.schema.records import MapOf, Nested, Record, declare
from loopplan.solving.budget import Budget
from loopplan.solving.diagnosis import Diagnosis
from loopplan.solving.ledger import Pricing
from loopplan.solving.problem import Measure, Problem
from loopplan.solving.solution import Solution
from loopplan.solving.status import Status
from loopplan.wording import listed

_SOLVES = 11
# A degree of minus one millionth, which is more than the solver's noise.
_BEYOND_DOUBT = 1e-6 * DEGREE_SCALE
# A guard that the caller left out, as opposed to one switched off with null.
_UNSET: Any = object()


@dataclass(frozen=True, kw_only=True)
class Weights(Record):
    low: float = share("Weight of the low value.")
    likely: float = share("Weight of the most likely value.")
    high: float = share("Weight of the high value.")

    def faults(self) -> Iterable[Fault]:
        if abs((total := self.low + self.likely + self.high) - 1) > 1.000001e-6:
            yield Fault((), f"The weights must add up to 1, not {total:.7g}.")


@dataclass(frozen=True, kw_only=True)
class Options(OneObjective):
    weights: Weights = declare(
        Nested(
            Weights,
            "How an uncertain quantity is averaged.",
            Weights(low=1 / 6, likely=4 / 6, high=1 / 6),
            absent="1/6, 4/6, 1/6",
        )
    )
    beta: float = share("Quantities are first narrowed to the values that are at least this possible.", 0)
    bounds: str = one_of(("payoff", "extremes"), "How each goal's best and worst are found.", "payoff")
    goals: dict[str, Ends] = declare(
        MapOf(Nested(Ends, ""), "Your own ends for `likely`, `downside` or `upside`.", {}, absent="from `bounds`")
    )
    max_likely_loss: float | None = amount(
        "Guard: the share by which the plan may be worse than the reference plan at likely prices. Null lifts it.",
        _UNSET,
        absent="0.05",
        null_is_a_value=True,
    )
    max_adverse_loss: float | None = amount(
        "Guard: the same at adverse prices. Null lifts it.", _UNSET, absent="0", null_is_a_value=True
    )

    def faults_for(self, model: Model) -> Iterator[Fault]:
        faults = list(super().faults_for(model))
        yield from faults or goal_faults(self.goals, self.signs(model), both_or_neither=True)

    def signs(self, model: Model) -> dict[str, int]:
        """Multiplied by its sign, each goal is one to minimise."""
        return {"likely": model.objective(self.objective).sign, "downside": 1, "upside": -1}

    def guards(self, model: Model) -> tuple[float | None, float | None]:
        by_default = self.bounds == "payoff" and not model.enumerates and not self.given_ends(model)
        at_likely, at_adverse = (0.05, 0.0) if by_default else (None, None)
        return (
            at_likely if self.max_likely_loss is _UNSET else self.max_likely_loss,
            at_adverse if self.max_adverse_loss is _UNSET else self.max_adverse_loss,
        )

    def given_ends(self, model: Model) -> dict[str, tuple[float, float]]:
        signs = self.signs(model)
        return {
            name: (signs[name] * ends.best, signs[name] * ends.worst)
            for name, ends in self.goals.items()
            if ends.best is not None and ends.worst is not None
        }


@dataclass(frozen=True)
class Weighted(Outlook):
    weights: Weights
    beta: float
    weighs_risk = True

    def value_of(self, number: Fuzzy) -> float:
        low, high = cut(number, self.beta)
        average = self.weights.low * low + self.weights.likely * likely(number) + self.weights.high * high
        # Weights add up to 1 only roughly, and a share must not come out above 1.
        return min(max(average, low), high)

    def lead_time_of(self, number: Fuzzy) -> float:
        # What comes early can wait, so a plan for the longest lead time holds for every shorter one.
        return cut(number, self.beta)[1]

    @property
    def views(self) -> Sequence[Pricing]:
        return (lambda number: cut(number, self.beta)[0], likely, lambda number: cut(number, self.beta)[1])

    @property
    def assured(self) -> Pricing:
        return adverse


@dataclass
class Goal:
    """Everything but `sign` is in the form in which less is better."""

    name: str
    sign: int
    measure: Measure
    best: float = math.nan
    worst: float = math.nan
    is_flat: bool = False

    def rate(self, solution: Solution) -> dict[str, Any]:
        value = solution.value(self.measure)
        degree = 1 if self.is_flat else linear_degree(value, self.best, self.worst)
        return rating(self.sign * value, degree, self.sign * self.best, self.sign * self.worst)

    @property
    def shortfall(self) -> Measure:
        """Minus the degree, scaled, and not cut off at either end."""
        return (self.measure - self.worst) * (DEGREE_SCALE / (self.worst - self.best))


class _Unbounded(Exception):
    """Carries the name of a goal that has no finite end."""


@dataclass
class Compromise(Contender):
    """One policy's compromise between the three goals."""

    scenario: Scenario
    options: Options

    def target(self, problem: Problem) -> Measure:
        return self._goals(problem)[0].measure

    def solve(self, budget: Budget, cutoff: float, start: Solution | None) -> Outcome:
        model, problem, budget = self.scenario.model, self.scenario.problem(budget), budget.part()
        # The compromise is what the planner gets, so the solves that prepare it must leave it a good part of the time.
        referring = budget.part(0.35, solves=3)
        goals = self._goals(problem)
        keep_drafts(self.scenario, problem, budget, lambda plan: Appraisal(plan.value(goals[0].measure), unfinished=2))
        start = resumed(self.scenario, problem, budget) or start
        first = problem.minimise(goals[0].measure, referring, start=start, cutoff=cutoff)
        if cutoff <= first.bound < math.inf:
            return Outcome(Status.NO_SOLUTION, bound=first.bound)
        if not first.has_plan:
            return self.scenario.outcome(problem, first, budget)
        problem.forbid_padding(certain_too=self.options.bounds == "extremes")
        budget.job.note("Finding each goal's best and worst")
        try:
            reference = _in_order(problem.holding(first, [goals[0].measure]), first, goals[1:], referring)
            guarded = self._guarded(problem, goals, reference)
            payoff, extremes = self._find_ends(guarded, goals, reference, budget.part(0.6, solves=6))
        except _Unbounded as error:
            opening = f"The goal {error} has no finite bound. Give its best and worst in goals, or set a guard."
            return Outcome(Status.UNBOUNDED, diagnosis=Diagnosis(opening=opening))
        budget.job.note("Balancing the goals")
        keep_drafts(self.scenario, guarded, budget, functools.partial(_appraise, goals))
        solution = self._balanced(guarded, goals, reference, budget).resting_on(*payoff, *extremes)
        if self._may_waste:
            solution = without_waste(problem, model, solution, [goal.measure for goal in goals], budget, likely)

        rated = functools.partial(self._rated, problem, goals, budget)
        shown = [] if self.scenario.policy else payoff  # where there are policies, those are the runs
        runs = [rated(plan).as_run(payoff=goal.name) for goal, plan in zip(goals, shown, strict=False)]
        outcome = rated(solution).but(runs=runs, score=solution.value(goals[0].measure), bound=first.bound)
        return keep(outcome.warn(*_cautions(goals, solution, [*payoff, *extremes])), budget)

    @property
    def _may_waste(self) -> bool:
        """Under any objective but the model's first, a plan could buy and make things for nothing."""
        return self.scenario.model.objective(self.options.objective) != self.scenario.model.objectives[0]

    def _goals(self, problem: Problem) -> list[Goal]:
        model = self.scenario.model
        objective = model.objective(self.options.objective)
        pricings: list[Pricing] = [likely, lambda p: adverse(p) - likely(p), lambda p: favourable(p) - likely(p)]
        return [
            Goal(name, sign, target_of(problem, objective, pricing))
            for (name, sign), pricing in zip(self.options.signs(model).items(), pricings, strict=True)
        ]

    def _guarded(self, problem: Problem, goals: list[Goal], reference: Solution) -> Problem:
        """Upside grows with every needless purchase, so extra spending is capped and must be repaid in bad times."""
        guarded, size = problem.fork(), abs(reference.value(goals[0].measure))
        measures = goals[0].measure, goals[0].measure + goals[1].measure
        for measure, loss in zip(measures, self.options.guards(self.scenario.model), strict=True):
            if loss is not None:
                guarded.hold(measure, reference.value(measure) + loss * size)
        return guarded

    def _find_ends(
        self, problem: Problem, goals: list[Goal], reference: Solution, budget: Budget
    ) -> tuple[list[Solution], list[Solution]]:
        """Set each goal's best and worst. Returns the payoff plans and the extreme ones, whichever were needed."""
        given = self.options.given_ends(self.scenario.model)
        open_goals, payoff, extremes = [goal for goal in goals if goal.name not in given], [], []
        if open_goals and self.options.bounds == "payoff":
            payoff = [
                reference,
                *(_payoff_plan(problem.fork(), first, goals, reference, budget) for first in goals[1:]),
            ]
        elif open_goals:
            turns = [dataclasses.replace(goal, measure=way * goal.measure) for goal in open_goals for way in (1, -1)]
            extremes = [_in_order(problem.fork(), reference, [goal], budget) for goal in turns]
        resolution = problem.resolution(reference.value(goals[0].measure), 1e-4)
        for goal in goals:
            values = [plan.value(goal.measure) for plan in (reference, *payoff, *extremes)]
            goal.best, goal.worst = given.get(goal.name, (min(values), max(values)))
            goal.is_flat = goal.name not in given and goal.worst - goal.best <= resolution
        return payoff, extremes

    def _balanced(self, problem: Problem, goals: list[Goal], reference: Solution, budget: Budget) -> Solution:
        """Raise the least degree, then their sum, then the likely value if the degrees leave it room."""
        shortfalls = [goal.shortfall for goal in goals if not goal.is_flat]
        if not shortfalls and reference.status is Status.OPTIMAL:
            return reference
        problem, targets = problem.fork(), []
        for goal in goals:
            if goal.is_flat:
                problem.hold(goal.measure, goal.worst)
        if shortfalls:
            targets.append(problem.largest(shortfalls, least=-DEGREE_SCALE))
            targets.append(sum(problem.largest([shortfall], least=-DEGREE_SCALE) for shortfall in shortfalls))
        if len(shortfalls) < len(goals) or self.options.given_ends(self.scenario.model):
            targets.append(goals[0].measure)
        budget.solves = len(targets) + self._may_waste
        return problem.in_order(reference, targets, budget)

    def _rated(self, problem: Problem, goals: list[Goal], budget: Budget, solution: Solution) -> Outcome:
        return self.scenario.outcome(problem, solution, budget).but(satisfaction=_satisfaction(goals, solution))


def _satisfaction(goals: list[Goal], solution: Solution) -> dict[str, Any]:
    ratings = {goal.name: goal.rate(solution) for goal in goals}
    at_likely, downside, upside = (entry["value"] for entry in ratings.values())
    # A credit for closing stock rises with its cost, so adverse prices need not give the worst value.
    low, _, high = sorted([at_likely + goals[0].sign * downside, at_likely, at_likely - goals[0].sign * upside])
    return {
        "overall": min(entry["degree"] for entry in ratings.values()),
        "goals": ratings,
        "range": {"low": low, "likely": at_likely, "high": high},
    }


def _appraise(goals: list[Goal], solution: Solution) -> Appraisal:
    satisfaction = _satisfaction(goals, solution)
    return Appraisal(-satisfaction["overall"], unfinished=1, satisfaction=satisfaction)


def _in_order(problem: Problem, solution: Solution, goals: Sequence[Goal], budget: Budget) -> Solution:
    for goal in goals:
        solution = problem.in_order(solution, [goal.measure], budget)
        if not solution.has_plan:
            raise _Unbounded(goal.name)
    return solution


def _payoff_plan(problem: Problem, first: Goal, goals: list[Goal], reference: Solution, budget: Budget) -> Solution:
    """The best plan for one goal, and then for the others in their order."""
    plan, reached = _in_order(problem, reference, [first], budget), reference.value(first.measure)
    is_no_better = plan.value(first.measure) >= reached - problem.resolution(reached, 1e-7)
    if is_no_better and reference.status is Status.OPTIMAL:
        return reference.resting_on(plan)  # it is already the best for the others, which spares two solves
    return _in_order(problem, plan, [goal for goal in goals if goal is not first], budget)


def _cautions(goals: list[Goal], solution: Solution, ends: list[Solution]) -> Iterator[str]:
    if missed := [goal.name for goal in goals if not goal.is_flat and solution.value(goal.shortfall) > _BEYOND_DOUBT]:
        yield f"No plan meets every goal. The nearest is beyond the worst value of {listed(missed)}."
    if any(plan.status is not Status.OPTIMAL for plan in ends):
        yield "The goals' best and worst values are not proved, so a longer search could change the degrees."


def run(model: Model, data: Any, options: Options, budget: Budget) -> Outcome:
    scenarios = Scenario.each(model, data, Weighted(options.weights, options.beta))
    budget.job.expect(_SOLVES)
    contenders = [Compromise(scenario, options) for scenario in scenarios]
    outcome = compare(contenders, budget, sign=model.objective(options.objective).sign)
    return outcome.but(diagnosis=diagnose(scenarios, budget)) if outcome.status is Status.INFEASIBLE else outcome


METHOD = Method(
    name="possibilistic",
    summary="Splits an objective with uncertain prices into likely value, downside and upside, and balances the three.",
    options=Options,
    run=run,
    check=Options.faults_for,
    warnings=no_uncertainty,
)
