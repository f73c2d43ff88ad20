"""`soft_constraints`: the highest degree at which a plan withstands the uncertain quantities and meets a cost goal.

Zimmermann's symmetric approach, as adapted by Niknejad and Petrovic (2014).
"""

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from loopplan.core.drafts import Appraisal, keep
from loopplan.core.method import DEGREE_SCALE, Ends, Method, goal_faults, no_uncertainty, rating
from loopplan.core.model import Model
from loopplan.core.outcome import Outcome, Scenario, diagnose
from loopplan.core.outlook import Band, Outlook
from loopplan.core.policies import Contender, compare
from loopplan.errors import Fault
from loopplan.fuzzy.curves import linear_degree
from loopplan.fuzzy.numbers import likely, points_of
from loopplan.methods.crisp import Cheapest, optimise, target_of
from loopplan.milp.linear import Amount, Linear
from loopplan.milp.problem import MilpProblem
from loopplan.milp.program import Milp
from loopplan.schema.columns import amount
from loopplan.schema.fields import JsonSchema, Number
from loopplan.schema.records import MapOf, Nested, Record, declare, load, record_schema
from loopplan.solving.budget import Budget
from loopplan.solving.diagnosis import Conflict, Diagnosis, Rule
from loopplan.solving.problem import Measure, Problem
from loopplan.solving.solution import Solution
from loopplan.solving.status import Status, relative_gap
from loopplan.wording import figure, listed, unknown

TOLERANCE = Rule("tolerance", "In period {period}, {series} needs a `{field}` tolerance of {least_tolerance:g}.")
_STEP = 1e-4


@dataclass(frozen=True, kw_only=True)
class Share(Record):
    share: float = amount("A share of the mean most likely value of the series.")


class Tolerance(Number):
    def read(self, value: Any) -> Any:
        return load(Share, value) if isinstance(value, dict) else super().read(value)

    def shape(self) -> JsonSchema:
        return super().shape() | record_schema(Share) | {"type": ["number", "object"]}


@dataclass(frozen=True, kw_only=True)
class Options(Record):
    tolerances: dict[str, float | Share] = declare(
        MapOf(
            Tolerance(""),
            'By table: how far a quantity may give, in its own units or as `{"share": 0.3}` of its mean.',
            {},
            absent="each number's own width",
        )
    )
    goals: dict[str, Ends] = declare(
        MapOf(Nested(Ends, ""), "The goal, by the objective's name.", {}, absent="from the lowest cost to twice that")
    )

    def faults_for(self, model: Model) -> Iterator[Fault]:
        for name in self.tolerances:
            if name not in model.banded:
                yield Fault(("tolerances", name), unknown("uncertain table", name, model.banded))
        yield from goal_faults(self.goals, {model.objectives[0].name: 1})


@dataclass
class Soft(Outlook):
    """The bands at one degree. With a `variable`, the degree may rise from there in the solve.

    As it serves a formulation, it notes the `cap` that equalities put on the degree, and those too `narrow` to hold.
    """

    tolerances: dict[str, float | Share]
    degree: float
    variable: Linear | None = None
    cap: float = 1
    narrow: list[Conflict] = field(default_factory=list)

    def bands(self, field: str, series: str, numbers: Sequence[float], *, is_equality: bool) -> list[Band]:
        given = self.tolerances.get(field)
        if isinstance(given, Share):
            given = given.share * sum(map(likely, numbers)) / len(numbers)
        bands = []
        for period, number in enumerate(numbers, 1):
            lowest, likely_from, likely_to, highest = points_of(number)
            width, plateau = highest - lowest, likely_to - likely_from
            tolerance = width if given is None else given
            if is_equality and 2 * tolerance < plateau - 1e-9:
                keys = {"field": field, "series": series, "period": period, "least_tolerance": plateau / 2}
                self.narrow.append(Conflict.of(TOLERANCE, plateau / 2 - tolerance, **keys))
            elif is_equality and width:
                self.cap = min(self.cap, max(0, 2 * tolerance - plateau) / (width - plateau + 2 * tolerance))
            bands.append(self._band(number, tolerance if width else 0))
        return bands

    def _band(self, number: float, tolerance: float) -> Band:
        lowest, likely_from, likely_to, highest = points_of(number)

        def at(degree: Amount) -> tuple[Any, Any, Any]:
            return (
                highest - (1 - degree) * (highest - likely_to + tolerance),
                lowest + (1 - degree) * (likely_from - lowest + tolerance),
                highest - (1 - degree) * (highest - likely_to),
            )

        floor, ceiling, charged = at(self.degree)
        # A tolerance never takes a quantity outside its own range.
        least, most = max(lowest, floor), min(highest, ceiling)
        if math.isclose(least, most, rel_tol=1e-12, abs_tol=1e-9):
            least = most
        return Band(least, most, *((least, most, charged) if self.variable is None else at(self.variable)))


@dataclass
class Robust(Contender):
    """One policy at the highest degree that it can reach."""

    scenario: Scenario
    options: Options
    best: float
    worst: float
    _cap: float | None = None
    _degrees: dict[float, Cheapest] = field(default_factory=dict)

    def target(self, problem: Problem) -> Measure:
        return target_of(problem, self.scenario.model.objectives[0])

    def yardstick(self, to_beat: float, budget: Budget) -> tuple[Scenario, float]:
        """A policy either reaches a degree, and costs at least its bound there, or the goal stops it short of it."""
        degree = linear_degree(to_beat, self.best, self.worst)
        degree = degree and min(degree, self._highest_degree(budget))
        return self._at(degree).scenario, max(to_beat, self._allowance(degree)) if degree else math.inf

    def solve(self, budget: Budget, cutoff: float, start: Solution | None) -> Outcome:
        cap = self._highest_degree(budget.whole)
        allowance = self._allowance(cap) if cap else math.inf
        outcome = self._at(cap).solve(budget.part(0.9), cutoff if cutoff <= allowance else math.inf, start)
        if outcome.score <= allowance:
            return keep(self.rated(outcome, cap), budget)
        if cutoff <= allowance < math.inf:
            return Outcome(Status.NO_SOLUTION, bound=min(outcome.bound, allowance))
        return keep(self._climb(outcome, cap, budget), budget)

    def _climb(self, too_dear: Outcome, cap: float, budget: Budget) -> Outcome:
        """The goal binds. Alternate the highest degree for the choices made with the least cost at that degree."""
        degree = self._highest_with(too_dear.start, 0, budget) if too_dear.start else 0
        outcome = self._at(degree).solve(budget.part(0.5), math.inf, too_dear.start)
        if not outcome.plan:
            unfinished = too_dear.but(status=Status.FEASIBLE, gap=math.inf, bound=-math.inf)
            return self.rated(unfinished, cap) if too_dear.plan else outcome
        while outcome.start and outcome.score < self._allowance(degree) - (budget.job.gap + 1e-12) * abs(outcome.score):
            higher = min(cap, max(self._highest_with(outcome.start, degree, budget), degree + _STEP))
            trial = self._at(higher).solve(budget.part(0.5), math.inf, outcome.start)
            if higher == degree or trial.score > self._allowance(higher) + 1e-9 * abs(self.worst):
                if trial.status in (Status.OPTIMAL, Status.INFEASIBLE):
                    break
                # Cut short, the plan is cheap only because its degree is low, so it is ranked by that degree.
                rated, score = self.rated(outcome, degree), self._allowance(degree)
                return rated.but(status=Status.FEASIBLE, score=score, gap=relative_gap(score, outcome.bound))
            degree, outcome = higher, trial
        return self.rated(outcome, degree)

    def _allowance(self, degree: float) -> float:
        return self.worst - degree * (self.worst - self.best)

    def _at(self, degree: float) -> Cheapest:
        scenario = dataclasses.replace(self.scenario, outlook=Soft(self.options.tolerances, degree))
        appraise = functools.partial(self._appraise, degree)
        return self._degrees.setdefault(degree, Cheapest(scenario, scenario.model.objectives[0], appraise))

    def _appraise(self, degree: float, score: float, gap: float) -> Appraisal:
        satisfaction = self._satisfaction(score, degree)
        return Appraisal(-satisfaction["overall"], unfinished=1, satisfaction=satisfaction)

    def _satisfaction(self, score: float, degree: float) -> dict[str, Any]:
        met = linear_degree(score, self.best, self.worst)
        goals = {self.scenario.model.objectives[0].name: rating(score, met, self.best, self.worst)}
        return {"overall": min(degree, met), "goals": goals}

    def _with_free_degree(self, least: float, budget: Budget) -> tuple[MilpProblem, Linear, Soft]:
        milp = Milp(budget)
        degree = milp.quantity(1, least=least)
        outlook = Soft(self.options.tolerances, least, degree)
        problem = dataclasses.replace(self.scenario, outlook=outlook).problem(budget, milp)
        assert isinstance(problem, MilpProblem)
        return problem, degree, outlook

    def _highest_degree(self, budget: Budget) -> float:
        """Where the rules alone stop holding. Setups only add cost, so the relaxation finds it."""
        if self._cap is None:
            problem, degree, outlook = self._with_free_degree(0, budget)
            reached = -problem.bound(-DEGREE_SCALE * degree, budget, is_rough=True) / DEGREE_SCALE
            if reached == math.inf:
                return 0
            self._cap = outlook.cap if reached >= outlook.cap - 1e-7 else max(0, reached - 1e-10)
        return self._cap

    def _highest_with(self, choices: Solution, least: float, budget: Budget) -> float:
        problem, degree, _ = self._with_free_degree(least, budget)
        problem = problem.with_choices_of(choices)
        problem.milp.require(self.target(problem) + (self.worst - self.best) * degree <= self.worst)
        reached = -problem.bound(-DEGREE_SCALE * degree, budget, is_rough=True) / DEGREE_SCALE
        return max(least, min(reached, self._highest_degree(budget))) if math.isfinite(reached) else least

    def rated(self, outcome: Outcome, degree: float) -> Outcome:
        if not outcome.plan:
            return outcome
        outcome = outcome.but(satisfaction=self._satisfaction(outcome.score, degree))
        if linear_degree(outcome.score, self.best, self.worst) > 0:
            return outcome
        return outcome.warn(
            f"No plan costs less than the goal's worst value, {figure(self.worst)}: this is the cheapest."
        )


def run(model: Model, data: Any, options: Options, budget: Budget) -> Outcome:
    scenarios = Scenario.each(model, data, Soft(options.tolerances, 0))
    goal = options.goals.get(model.objectives[0].name, Ends())
    budget.job.expect(1 if goal.best is not None else 2)
    cheapest = Outcome(Status.OPTIMAL, gap=0)
    if (best := goal.best) is None:
        cheapest = optimise(scenarios, model.objectives[0], budget.part(0.4), None, _unrated)
        if not cheapest.plan:
            return _explained(cheapest, scenarios, options, budget)
        best = cheapest.score
        if goal.worst is not None and best >= goal.worst:
            best = goal.worst - (abs(goal.worst) or 1)
    worst = best + (abs(best) or 1) if goal.worst is None else goal.worst
    contenders = [Robust(scenario, options, best, worst) for scenario in scenarios]
    outcome = compare(contenders, budget, start=cheapest.start)
    if cheapest.plan and not outcome.plan:
        return contenders[0].rated(cheapest.but(status=Status.FEASIBLE, gap=math.inf, unfinished=2), 0)
    if outcome.plan and cheapest.status is Status.FEASIBLE:
        return outcome.but(status=Status.FEASIBLE, gap=max(outcome.gap, cheapest.gap))
    return _explained(outcome, scenarios, options, budget)


def _unrated(score: float, gap: float) -> Appraisal:
    return Appraisal(score, unfinished=2)


def _explained(outcome: Outcome, scenarios: Sequence[Scenario], options: Options, budget: Budget) -> Outcome:
    """An infeasible outcome with its diagnosis: a tolerance too small for its data, or else the model's own."""
    if outcome.status is not Status.INFEASIBLE:
        return outcome
    found = []
    for scenario in scenarios:
        outlook = Soft(options.tolerances, 0)
        dataclasses.replace(scenario, outlook=outlook).problem(budget)
        if outlook.narrow:
            least = {conflict.keys["field"]: 0.0 for conflict in outlook.narrow}
            for keys in (conflict.keys for conflict in outlook.narrow):
                least[keys["field"]] = max(least[keys["field"]], keys["least_tolerance"])
            needs = listed(f"{tolerance:g} for {name}" for name, tolerance in least.items())
            found.append(Diagnosis([outlook.narrow], f"A tolerance is too small for its data. The least is {needs}."))
    diagnosis = min(found, key=lambda diagnosis: diagnosis.distance) if found else diagnose(scenarios, budget)
    return outcome.but(diagnosis=diagnosis)


METHOD = Method(
    name="soft_constraints",
    summary="Finds the highest degree at which a plan withstands the uncertain quantities and meets a cost goal.",
    options=Options,
    run=run,
    check=Options.faults_for,
    warnings=no_uncertainty,
)
