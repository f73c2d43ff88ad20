"""`alpha_sweep`: a plan for each degree of caution, and one of them recommended."""

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from loopplan.core.drafts import Appraisal, keep
from loopplan.core.method import Ends, Method, OneObjective, goal_faults, no_uncertainty, rating
from loopplan.core.model import Model, Objective
from loopplan.core.outcome import Outcome, Scenario, diagnose
from loopplan.core.outlook import Outlook
from loopplan.core.trial import Trial
from loopplan.errors import Fault
from loopplan.fuzzy.curves import linear_degree
from loopplan.fuzzy.numbers import Fuzzy, at_caution
from loopplan.methods import on_average
from loopplan.methods.crisp import optimise
from loopplan.schema.columns import one_of, share
from loopplan.schema.fields import Number
from loopplan.schema.records import ListOf, MapOf, Nested, declare
from loopplan.schema.uncertainty import Uncertain, uncertain_numbers
from loopplan.solving.budget import Budget
from loopplan.solving.plan import Row
from loopplan.solving.solution import Solution
from loopplan.solving.status import Status

T = TypeVar("T")
BALANCE, EXPECTED = "balance", "expected"
_TIE = 1e-6
_MOST_LISTED = 20
_MOST_ALPHAS = 101


@dataclass(frozen=True, kw_only=True)
class Options(OneObjective):
    alphas: tuple[float, ...] = declare(
        ListOf(
            Number("", most=1),
            "The degrees of caution to plan for: 0 is good news and 1 is bad.",
            tuple(step / 10 for step in range(11)),
            fewest=1,
            most=_MOST_ALPHAS,
            absent="0, 0.1, ..., 1",
        )
    )
    min_alpha: float = share("Runs below this are reported but never recommended.", 0)
    goals: dict[str, Ends] = declare(
        MapOf(Nested(Ends, ""), "The goal, by the objective's name.", {}, absent="the best and worst of the runs")
    )
    recommend: str | None = one_of(
        (BALANCE, EXPECTED),
        "`balance` weighs caution against the goal. `expected` takes the best mean over sampled futures.",
        None,
        absent="`balance`; in `hybrid_inventory` or with a `service_level`, `expected`",
    )
    service_level: float | None = share("Under `expected`: the mean service level to reach.", None, absent="any")

    @property
    def needs_trial(self) -> bool:
        return self.recommend == EXPECTED or self.service_level is not None

    def faults(self) -> Iterable[Fault]:
        for index, alpha in enumerate(self.alphas):
            if alpha in self.alphas[:index]:
                yield Fault(("alphas", index), f"{alpha:g} is listed twice.")
        if self.recommend == BALANCE and self.service_level is not None:
            yield Fault(("service_level",), f"Applies only when recommend is {EXPECTED}.")
        if self.min_alpha > max(self.alphas):
            yield Fault(("min_alpha",), f"Must be at most the largest of alphas, {max(self.alphas):g}.")

    def faults_for(self, model: Model) -> Iterator[Fault]:
        faults = list(super().faults_for(model))
        yield from faults
        if not faults:
            objective = model.objective(self.objective)
            yield from goal_faults(self.goals, {objective.name: objective.sign}, both_or_neither=True)


@dataclass(frozen=True)
class Cautious(Outlook):
    alpha: float

    @property
    def parameters(self) -> dict[str, float]:
        return {"alpha": self.alpha}

    def value_of(self, number: Fuzzy) -> float:
        return at_caution(number, self.alpha)


def run(model: Model, data: Any, options: Options, budget: Budget, trial: Trial) -> Outcome:
    objective, alphas = model.objective(options.objective), sorted(options.alphas)
    uncertain = list(uncertain_numbers(data))
    values = {alpha: tuple(Cautious(alpha).settle(entry.number) for entry in uncertain) for alpha in alphas}
    resolved = {alpha: _listed(uncertain, numbers) for alpha, numbers in values.items()}
    by_mean = trial.has_uncertainty and (options.needs_trial or (options.recommend or model.recommends) == EXPECTED)
    solves = len(set(values.values())) + by_mean
    budget.job.expect(solves)
    search = budget.part(at_most=budget.seconds_left - trial.seconds_for(solves) + trial.seconds_for(1))
    likely = Outcome(Status.NO_SOLUTION)
    if by_mean:
        likely = optimise(Scenario.each(model, data, Outlook()), objective, search.part(1 / solves), None, _unchosen)
    for outcomes in _sweep(model, data, options, values, search):
        outcome = _choice(outcomes, objective, options, resolved, budget.job.gap)
        # Until the plans have been tried, the one that is sure to be no worse than crisp's stands.
        keep(likely.deciding(alpha=None).but(unfinished=len(values) + 1) if likely.plan else outcome, budget)
    if outcome.plan or likely.plan:
        rated = _rated(outcomes, objective, options.goals.get(objective.name, Ends()), budget.job.gap)
        advice = on_average.Advice(rated, likely, objective, options.min_alpha, trial)
        return advice.choose(outcome, options.service_level) if by_mean else advice.comment_on(outcome)
    if outcome.status is not Status.INFEASIBLE:
        return outcome
    return _explained(outcome, model, data, min(alpha for alpha in alphas if alpha >= options.min_alpha), budget)


def _listed(uncertain: list[Uncertain], values: tuple[float, ...]) -> list[Row]:
    shown = uncertain if len(uncertain) <= _MOST_LISTED else []
    return [{"table": t, "row": r, "field": f, "value": v} for (t, r, f, _), v in zip(shown, values, strict=False)]


def _explained(outcome: Outcome, model: Model, data: Any, alpha: float, budget: Budget) -> Outcome:
    diagnosis = diagnose(Scenario.each(model, data, Cautious(alpha)), budget)
    opening = f"{diagnosis.opening} These figures are for alpha {alpha:g}."
    return outcome.but(diagnosis=dataclasses.replace(diagnosis, opening=opening))


def _unchosen(score: float, gap: float) -> Appraisal:
    """Any plan that has been tried, or that ends a run, is better advice than this draft."""
    return Appraisal(score, unfinished=_MOST_ALPHAS + 2)


def _choice(
    outcomes: dict[float, Outcome], objective: Objective, options: Options, resolved: dict[float, list[Row]], gap: float
) -> Outcome:
    """The plan to recommend, with a run for each alpha."""
    outcomes = _rated(outcomes, objective, options.goals.get(objective.name, Ends()), gap)
    runs = [
        outcome.as_run(alpha=alpha)
        | {"objective_at_alpha": objective.sign * outcome.score if outcome.plan else None, "resolved": resolved[alpha]}
        | ({"decisions": outcome.plan.decisions} if outcome.plan and outcome.plan.decisions else {})
        for alpha, outcome in outcomes.items()
    ]
    eligible = {alpha: outcome for alpha, outcome in outcomes.items() if alpha >= options.min_alpha}
    if not any(outcome.plan for outcome in eligible.values()):
        is_infeasible = all(outcome.status is Status.INFEASIBLE for outcome in eligible.values())
        return Outcome(Status.INFEASIBLE if is_infeasible else Status.NO_SOLUTION, runs=runs)
    is_proved = all(outcome.status in (Status.OPTIMAL, Status.INFEASIBLE) for outcome in outcomes.values())
    missing = [f"{alpha:g}" for alpha, outcome in outcomes.items() if outcome.status is Status.NO_SOLUTION]
    chosen = _recommended(eligible).but(
        status=Status.OPTIMAL if is_proved else Status.FEASIBLE, runs=runs, unfinished=len(missing)
    )
    return chosen.warn(on_average.out_of_time(missing)) if missing else chosen


def _sweep(
    model: Model, data: Any, options: Options, values: dict[float, tuple[float, ...]], budget: Budget
) -> Iterator[dict[float, Outcome]]:
    """Each alpha's outcome, anew after every solve. Alphas whose `values` are alike share a solve."""
    objective = model.objective(options.objective)
    distinct = list({numbers: alpha for alpha, numbers in values.items()}.items())
    solved: dict[tuple[float, ...], Outcome] = {}
    starts: dict[float, Solution] = {}

    def appraise(alpha: float, score: float, gap: float) -> Appraisal | None:
        """Until one run has ended, its best plan is all there is to recommend."""
        return Appraisal(score, unfinished=len(values)) if alpha >= options.min_alpha else None

    for numbers, alpha in _coarse_to_fine(distinct):
        # A model may have a plan to offer in no time at all.
        if budget.is_spent and solved:
            return
        share = budget.part(1 / (len(distinct) - len(solved)))
        scenarios = Scenario.each(model, data, Cautious(alpha))
        start = starts[min(starts, key=lambda other: abs(other - alpha))] if starts else None
        solved[numbers] = outcome = optimise(scenarios, objective, share, start, functools.partial(appraise, alpha))
        starts |= {alpha: outcome.start} if outcome.start else {}
        yield {each: solved.get(alike, Outcome(Status.NO_SOLUTION)) for each, alike in values.items()}


def _coarse_to_fine(runs: list[T]) -> list[T]:
    """The middle, the ends, and then ever between them, so that a sweep that is cut short still spans the range."""
    order = dict.fromkeys([len(runs) // 2, 0, len(runs) - 1])
    while len(order) < len(runs):
        order |= dict.fromkeys((low + high) // 2 for low, high in itertools.pairwise(sorted(order)))
    return [runs[index] for index in order]


def _rated(outcomes: dict[float, Outcome], objective: Objective, goal: Ends, gap: float) -> dict[float, Outcome]:
    """Jiménez's degree of balance: caution times how well the goal is met."""
    scores = [outcome.score for outcome in outcomes.values() if outcome.plan]
    if not scores:
        return outcomes
    best = objective.sign * min(scores) if goal.best is None else goal.best
    worst = objective.sign * max(scores) if goal.worst is None else goal.worst
    caution_is_free = goal.best is None and abs(worst - best) <= max(gap, 1e-9) * abs(best)

    def rated(alpha: float, outcome: Outcome) -> Outcome:
        value = objective.sign * outcome.score
        degree = 1 if caution_is_free else linear_degree(value, best, worst)
        goals = {objective.name: rating(value, degree, best, worst)}
        return outcome.but(satisfaction={"overall": alpha * degree, "goals": goals})

    return {alpha: rated(alpha, outcome) if outcome.plan else outcome for alpha, outcome in outcomes.items()}


def _recommended(outcomes: dict[float, Outcome]) -> Outcome:
    overall = {alpha: outcome.satisfaction["overall"] for alpha, outcome in outcomes.items() if outcome.satisfaction}
    highest, warnings = max(overall.values()), []
    if highest > _TIE:
        alpha = max(alpha for alpha in overall if overall[alpha] >= highest - _TIE)
    else:
        lowest = min(outcomes[alpha].score for alpha in overall)
        alpha = max(alpha for alpha in overall if outcomes[alpha].score <= lowest + 1e-9 * abs(lowest))
        warnings.append("No run balances caution and the goal, so the one with the best value is recommended.")
    return outcomes[alpha].deciding(alpha=alpha).but(score=-overall[alpha]).warn(*warnings)


METHOD = Method(
    name="alpha_sweep",
    summary="Plans once for each degree of caution, from good news to bad, and recommends one plan.",
    options=Options,
    run=run,
    check=Options.faults_for,
    warnings=no_uncertainty,
    tries_plans=True,
)
