"""`fuzzy_goals`: balance several objectives, each rated by a curve of satisfaction (Su 2017)."""

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from loopplan.core.drafts import Appraisal, keep_drafts, resumed
from loopplan.core.method import DEGREE_SCALE, Ends, Method, goal_faults, rating, unused_uncertainty
from loopplan.core.model import Model, Objective
from loopplan.core.outcome import Outcome, Scenario, diagnose
from loopplan.core.outlook import Outlook
from loopplan.core.policies import Contender, compare
from loopplan.errors import Fault
from loopplan.fuzzy.curves import Curve
from loopplan.methods.crisp import target_of, without_waste
from loopplan.milp.linear import ZERO, Linear, total, weighted
from loopplan.milp.problem import MilpProblem
from loopplan.milp.program import Milp
from loopplan.schema.columns import LARGEST_TOTAL, amount, one_of, share
from loopplan.schema.fields import Number
from loopplan.schema.records import ListOf, MapOf, Nested, Record, declare
from loopplan.solving.budget import Budget
from loopplan.solving.diagnosis import Rule
from loopplan.solving.problem import Measure, Problem
from loopplan.solving.solution import Solution
from loopplan.solving.status import Status
from loopplan.wording import listed

MIN_DEGREE = Rule("min_degree", "The goal {goal} misses the value that its min_degree asks for by {short_by}.")
_POINT = ListOf(Number("", least=-LARGEST_TOTAL, most=LARGEST_TOTAL), "", fewest=2, most=2)


@dataclass(frozen=True, kw_only=True)
class GoalOptions(Ends):
    points: tuple[tuple[float, float], ...] | None = declare(
        ListOf(_POINT, "The curve as [value, degree] pairs, with values rising.", None, fewest=2, most=100)
    )
    shape: str | None = one_of(
        ("linear", "exponential", "hyperbolic"), "The curve between best and worst.", None, absent="linear"
    )
    steepness: float | None = amount(
        "How much the curve bends: 0.01 to 50, or as far below 0 if exponential.",
        None,
        least=-50,
        most=50,
        absent="1, or 6 if hyperbolic",
    )
    weight: float = amount("The goal's importance beside the others.", 1, above=True)
    min_degree: float = share("A degree that the goal must reach.", 0)

    def faults(self) -> Iterable[Fault]:
        if self.points:
            clashes = [name for name in ("best", "worst", "shape", "steepness") if getattr(self, name) is not None]
            yield from (Fault((name,), "Cannot be given together with points.") for name in clashes)
        elif self.steepness is not None:
            if self.shape in (None, "linear"):
                yield Fault(("steepness",), "A linear curve has no steepness. Choose a shape.")
            elif abs(self.steepness) < 0.01 or (self.steepness < 0 and self.shape == "hyperbolic"):
                yield Fault(("steepness",), "Must be from 0.01 to 50, or from -50 to -0.01 for an exponential curve.")

    def order_faults(self, sign: int, *, both_or_neither: bool = False) -> Iterator[Fault]:
        yield from super().order_faults(sign)
        if self.points:
            values, degrees = zip(*self.points, strict=True)
            if any(a >= b for a, b in itertools.pairwise(values)):
                yield Fault(("points",), "The values must rise from each point to the next.")
            degrees = degrees[::sign]
            if (degrees[0], degrees[-1]) != (1, 0) or any(a < b for a, b in itertools.pairwise(degrees)):
                course = "start at 1, never rise, and end at 0" if sign > 0 else "start at 0, never fall, and end at 1"
                yield Fault(("points",), f"The degrees must {course}.")

    @property
    def is_complete(self) -> bool:
        return bool(self.points) or None not in (self.best, self.worst)

    def curve(self, sign: int, measure: Linear, payoff: Sequence[float]) -> Curve:
        """The curve over `sign` times the objective. Missing ends come from the goal's column of the payoff table."""
        if self.points:
            return Curve.through([(sign * value, degree) for value, degree in self.points[::sign]])
        if self.best is not None:
            best = sign * self.best
        else:
            best = min(payoff) if self.worst is None else min(*payoff, sign * self.worst - _margin(measure, self.worst))
        worst = max(*payoff, best + _margin(measure, best)) if self.worst is None else sign * self.worst
        return Curve.shaped(
            best, worst, self.shape or "linear", self.steepness or (6 if self.shape == "hyperbolic" else 1)
        )


def _margin(measure: Linear, value: float) -> float:
    return 0.001 * measure.size_at(value)


@dataclass(frozen=True, kw_only=True)
class Options(Record):
    goals: dict[str, GoalOptions] | None = declare(
        MapOf(Nested(GoalOptions, ""), "The goals, by objective.", None, absent="every objective")
    )
    aggregator: str = one_of(("min", "weighted", "werners", "torabi_hassini"), "How degrees combine into one.", "min")
    gamma: float = share("For `werners` and `torabi_hassini`: the share of the least satisfied goal.", 0.5)

    def faults_for(self, model: Model) -> Iterator[Fault]:
        if self.goals == {}:
            yield Fault(("goals",), "Name at least one goal, or leave goals out to use every objective.")
        yield from goal_faults(self.goals or {}, {objective.name: objective.sign for objective in model.objectives})

    def blend(self, least: Any, degrees: Sequence[Any], weights: Sequence[float]) -> Any:
        """The overall degree, of numbers or of expressions."""
        gamma = {"min": 1, "weighted": 0}.get(self.aggregator, self.gamma)
        weights = [1 / len(weights)] * len(weights) if self.aggregator == "werners" else weights
        return gamma * least + (1 - gamma) * sum(w * degree for w, degree in zip(weights, degrees, strict=True))


@dataclass(frozen=True)
class Goal:
    objective: Objective
    measure: Linear
    curve: Curve
    weight: float
    min_degree: float

    def overshoot(self) -> Linear:
        return (self.measure - self.curve.worst) / self.curve.span

    def vetoes(self, solution: Solution) -> bool:
        return solution.value(self.measure) > self.curve.worst + 1e-6 * self.measure.size_at(self.curve.worst)

    def rate(self, solution: Solution) -> dict[str, Any]:
        sign, value = self.objective.sign, solution.value(self.measure)
        points = [[sign * point, degree] for point, degree in self.curve.points[::sign]]
        ends = sign * self.curve.best, sign * self.curve.worst
        return rating(sign * value, self.curve.degree(value), *ends) | {"points": points}

    def add_degree(self, milp: Milp) -> Linear:
        """A variable that is at most the goal's degree. Rows are in the objective's units, to keep slopes sizeable."""
        degree, segments = milp.quantity(1), self.curve.segments
        if self.curve.is_concave:
            for start, height, run, drop in segments:
                milp.require(self.measure + run / drop * degree <= start + run / drop * height)
            return degree
        fills = [milp.quantity(1) for _ in segments]
        milp.require(self.measure <= self.curve.best + total(s.run * f for s, f in zip(segments, fills, strict=True)))
        milp.require(degree <= 1 - total(s.drop * fill for s, fill in zip(segments, fills, strict=True)))
        for fill, next_fill in itertools.pairwise(fills):
            is_full = milp.quantity(1, whole=True)
            milp.require(next_fill <= is_full)
            milp.require(is_full <= fill)
        return degree


@dataclass
class Balance(Contender):
    scenario: Scenario
    options: Options

    def target(self, problem: Problem) -> Measure:
        return ZERO - 1  # the score is minus the overall degree

    def solve(self, budget: Budget, cutoff: float, start: Solution | None) -> Outcome:
        model, problem = self.scenario.model, self.scenario.problem(budget)
        assert isinstance(problem, MilpProblem)
        given = self.options.goals or {objective.name: GoalOptions() for objective in model.objectives}
        wanted = {objective: given[objective.name] for objective in model.objectives if objective.name in given}
        needs_payoff = not all(goal.is_complete for goal in wanted.values())
        columns = list(dict.fromkeys([*wanted, model.objectives[0]]))
        final_solves, payoff_solves = 2 + len(columns) - len(wanted), needs_payoff * len(wanted) * len(columns)
        budget.job.expect(payoff_solves + final_solves)

        saved, payoff = resumed(self.scenario, problem, budget), []
        if needs_payoff:
            budget.job.note("Finding each goal's best and worst")
            self._keep_unrated(problem, wanted, budget)
            payoff = _payoff_table(problem, list(wanted), columns, saved, budget.part(0.6, solves=payoff_solves))
        if payoff and not payoff[0].has_plan:
            return self._without_plan(payoff[0], budget)
        goals = _goals(problem, wanted, payoff)
        budget = budget.part(solves=final_solves)
        budget.job.note("Balancing the goals")
        keep_drafts(self.scenario, problem, budget, functools.partial(self._appraise, goals))
        solution = self._most_satisfying(problem, goals, payoff, saved, budget).resting_on(*payoff)
        runs = [
            self.scenario.outcome(problem, plan, budget).as_run(payoff=objective.name)
            for objective, plan in zip(wanted, payoff, strict=False)
        ]
        if not solution.has_plan:
            return self._without_plan(solution, budget, problem, goals).but(runs=runs)
        if model.objectives[0] not in wanted:
            solution = without_waste(problem, model, solution, [goal.measure for goal in goals], budget)
        return self._rated(self.scenario.outcome(problem, solution, budget), goals, solution).but(runs=runs)

    def _keep_unrated(self, problem: Problem, wanted: dict[Objective, GoalOptions], budget: Budget) -> None:
        """Without the curves a plan is judged by its first goal, and none is known to reach a min_degree."""
        first, has_floors = target_of(problem, next(iter(wanted))), any(goal.min_degree for goal in wanted.values())
        keep_drafts(
            self.scenario,
            problem,
            budget,
            lambda plan: None if has_floors else Appraisal(plan.value(first), unfinished=1),
        )

    def _appraise(self, goals: list[Goal], solution: Solution) -> Appraisal:
        overall, ratings = self._overall(goals, solution), {goal.objective.name: goal.rate(solution) for goal in goals}
        return Appraisal(-overall, satisfaction={"overall": overall, "goals": ratings})

    def _most_satisfying(
        self, problem: MilpProblem, goals: list[Goal], known: Sequence[Solution], saved: Solution | None, budget: Budget
    ) -> Solution:
        allowed = _with_min_degrees(problem, goals)
        usable = [plan for plan in known if all(goal.rate(plan)["degree"] >= goal.min_degree for goal in goals)]
        start = max(usable, key=lambda plan: self._overall(goals, plan), default=None)

        trial = allowed.fork()
        degrees = [goal.add_degree(trial.milp) for goal in goals]
        least = -trial.largest([-degree for degree in degrees], least=-1)
        target = -DEGREE_SCALE * self.options.blend(least, degrees, [goal.weight for goal in goals])
        solution = trial.minimise(target, budget, start=saved or start)
        if solution.has_plan:
            reached = -self._overall(goals, solution)
        else:
            # No plan is within every goal's worst value, or none was found in time: come as near as possible.
            trial, first = allowed.fork(), solution
            target = trial.largest([DEGREE_SCALE * goal.overshoot() for goal in goals])
            budget.solves += 1
            solution = trial.improve(start, target, budget) if start else trial.minimise(target, budget)
            if not solution.has_plan:
                return solution
            solution = solution if first.status is Status.INFEASIBLE else solution.resting_on(first)
            reached = solution.value(target) / DEGREE_SCALE
        # Values, not degrees, so that the plan is efficient also where a curve is flat.
        trial.milp.hold(target, DEGREE_SCALE * reached, give=DEGREE_SCALE * 1e-6)
        efficiency = weighted((DEGREE_SCALE * goal.weight / goal.curve.span, goal.measure) for goal in goals)
        return trial.improve(solution, efficiency, budget)

    def _overall(self, goals: list[Goal], solution: Solution) -> float:
        if any(goal.vetoes(solution) for goal in goals):
            return 0
        degrees = [goal.curve.degree(solution.value(goal.measure)) for goal in goals]
        return float(self.options.blend(min(degrees), degrees, [goal.weight for goal in goals]))

    def _rated(self, outcome: Outcome, goals: list[Goal], solution: Solution) -> Outcome:
        appraisal = self._appraise(goals, solution)
        outcome = outcome.but(satisfaction=appraisal.satisfaction, score=appraisal.score)
        if -appraisal.score > 1e-9:
            return outcome
        unmet = listed(goal.objective.name for goal in goals if goal.rate(solution)["degree"] <= 1e-9)
        return outcome.warn(f"The goals cannot all be met: the nearest plan has a degree of 0 for {unmet}.")

    def _without_plan(
        self, solution: Solution, budget: Budget, problem: MilpProblem | None = None, goals: Sequence[Goal] = ()
    ) -> Outcome:
        if solution.status is not Status.INFEASIBLE:
            return Outcome(solution.status)
        if problem and any(goal.min_degree for goal in goals):
            rigid = problem.fork()
            rigid.milp.bendable.clear()
            diagnosis = _with_min_degrees(rigid, goals).diagnose(budget.whole.part(0.5))
            if diagnosis.remedies:
                opening = "There are plans, but none reaches every min_degree."
                return Outcome(Status.INFEASIBLE, diagnosis=dataclasses.replace(diagnosis, opening=opening))
        return Outcome(Status.INFEASIBLE, diagnosis=diagnose([self.scenario], budget))


def _payoff_table(
    problem: MilpProblem, rows: list[Objective], columns: list[Objective], start: Solution | None, budget: Budget
) -> list[Solution]:
    """For each goal, the plan that serves it first and then the others in order. Cut short if there is no plan."""
    targets = {objective: target_of(problem, objective) for objective in columns}
    table: list[Solution] = []
    for first in rows:
        if table:
            plan = problem.improve(table[-1], targets[first], budget)
        elif not (plan := problem.minimise(targets[first], budget, start=start)).has_plan:
            return [plan]
        others = [target for objective, target in targets.items() if objective != first]
        table.append(problem.holding(plan, [targets[first]]).in_order(plan, others, budget))
    return table


def _goals(problem: MilpProblem, wanted: dict[Objective, GoalOptions], payoff: Sequence[Solution]) -> list[Goal]:
    all_weights = sum(options.weight for options in wanted.values())
    goals = []
    for objective, options in wanted.items():
        measure = target_of(problem, objective)
        curve = options.curve(objective.sign, measure, [plan.value(measure) for plan in payoff])
        goals.append(Goal(objective, measure, curve, options.weight / all_weights, options.min_degree))
    return goals


def _with_min_degrees(problem: MilpProblem, goals: Sequence[Goal]) -> MilpProblem:
    fork = problem.fork()
    for goal in goals:
        if goal.min_degree:
            fork.milp.limit(MIN_DEGREE, goal.measure <= goal.curve.reach(goal.min_degree), goal=goal.objective.name)
    return fork


def run(model: Model, data: Any, options: Options, budget: Budget) -> Outcome:
    return compare([Balance(scenario, options) for scenario in Scenario.each(model, data, Outlook())], budget)


METHOD = Method(
    name="fuzzy_goals",
    summary="Balances several objectives, each rated from 0 to 1 by a curve of satisfaction.",
    options=Options,
    run=run,
    check=Options.faults_for,
    warnings=unused_uncertainty,
)
