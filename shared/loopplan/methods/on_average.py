"""Judging the plans of `alpha_sweep` by how they fare in the same sampled futures."""

from loopplan.core.model import Objective
from loopplan.core.outcome import Outcome
from loopplan.core.stress import Stress, standard_error
from loopplan.core.stress_wording import percent
from loopplan.core.trial import Trial
from loopplan.solving.plan import Row
from loopplan.solving.status import Status
from loopplan.wording import counted, figure, listed

# None stands for the plan at the most likely values.
Alpha = float | None
_WORTH_A_WARNING = 0.05
_ROUNDING = 1e-9
_FEW_FUTURES = 100
_UNTRIED = "The plans were not compared over sampled futures, so the one for the most likely values is given."


def out_of_time(alphas: list[str]) -> str:
    return f"The search had not come to a plan for alpha {listed(alphas)}, so the choice is among the others."


class Advice:
    def __init__(
        self, outcomes: dict[float, Outcome], likely: Outcome, objective: Objective, min_alpha: float, trial: Trial
    ) -> None:
        self._objective, self._likely = objective, likely
        self._statuses = {outcome.status for outcome in (*outcomes.values(), likely)}
        # In the order that breaks ties: the likely plan, and then the most cautious.
        candidates: list[tuple[Alpha, Outcome]] = [(None, likely), *reversed(outcomes.items())]
        self._outcomes = {alpha: outcome for alpha, outcome in candidates if outcome.plan}
        plans = {id(outcome.plan): outcome.plan for outcome in self._outcomes.values() if outcome.plan}
        tried = dict(zip(plans, trial.of(list(plans.values())), strict=False))
        self._stress = {alpha: tried[id(outcome.plan)] for alpha, outcome in self._outcomes.items() if tried}
        self._eligible = [alpha for alpha in self._stress if alpha is None or alpha >= min_alpha]

    def choose(self, balanced: Outcome, service_level: float | None) -> Outcome:
        """The best mean among the plans that serve well enough. `balanced` gives the runs."""
        if self._stress:
            alpha, warnings = self._best(service_level)
            if (samples := len(self._stress[alpha].draws("service_level"))) < _FEW_FUTURES:
                warnings.append(f"The choice rests on only {counted(samples, 'future')}, so it is partly chance.")
        elif self._likely.plan:
            alpha, warnings = None, [_UNTRIED]
        else:
            return balanced
        is_proved = self._statuses <= {Status.OPTIMAL, Status.INFEASIBLE}
        chosen = self._outcomes[alpha].deciding(alpha=alpha)
        if missing := [f"{run['parameters']['alpha']:g}" for run in balanced.runs if run["status"] == "no_solution"]:
            warnings.append(out_of_time(missing))
        return chosen.warn(*warnings).but(
            status=Status.OPTIMAL if is_proved else Status.FEASIBLE,
            runs=self._with_stress(balanced),
            stress=self._stress.get(alpha),
            score=self._score(alpha) if self._stress else chosen.score,
            unfinished=balanced.unfinished,
        )

    def comment_on(self, balanced: Outcome) -> Outcome:
        """The paper's choice stands, with a warning if another run is clearly better on average."""
        if not (self._stress and balanced.plan):
            return balanced
        alpha = balanced.plan.decisions["alpha"]
        outcome = balanced.but(runs=self._with_stress(balanced), stress=self._stress[alpha])
        best, name = min(self._serving_like(alpha), key=self._score), self._objective.name
        gains = self._objective.sign * (self._stress[alpha].draws(name) - self._stress[best].draws(name))
        if gains.mean() <= max(_WORTH_A_WARNING * abs(self._score(alpha)), 2 * standard_error(gains)):
            return outcome
        ours, theirs = (figure(self._stress[each].mean(name)) for each in (alpha, best))
        return outcome.warn(
            f"On average the plan for alpha {best:g} does better: its {name} is {theirs}, against {ours} for this one. "
            "To choose by that, set method.recommend to expected."
        )

    def _best(self, service_level: float | None) -> tuple[Alpha, list[str]]:
        if service_level is None:
            return self._first_best(self._serving_like(None) if None in self._stress else self._eligible), []
        highest = max(map(self._service, self._eligible))
        best = self._first_best(self._serving(min(service_level, highest)))
        if highest >= service_level - _ROUNDING:
            return best, []
        reach = f"No plan reaches a mean service level of {100 * service_level:g}%"
        return best, [f"{reach}. This one comes nearest, with {percent(highest)}."]

    def _serving_like(self, alpha: Alpha) -> list[Alpha]:
        """Where a shortage is not paid for in full, the plan that makes least looks cheapest. It must serve as well."""
        is_free = any(each.leaves_shortage_out or each.leaves_work_undone for each in self._stress.values())
        return self._serving(self._service(alpha) if is_free else 0)

    def _serving(self, least: float) -> list[Alpha]:
        return [alpha for alpha in self._eligible if self._service(alpha) >= least - _ROUNDING]

    def _first_best(self, alphas: list[Alpha]) -> Alpha:
        least = min(map(self._score, alphas))
        return next(alpha for alpha in alphas if self._score(alpha) <= least + _ROUNDING * abs(least))

    def _score(self, alpha: Alpha) -> float:
        return self._objective.sign * self._stress[alpha].mean(self._objective.name)

    def _service(self, alpha: Alpha) -> float:
        return self._stress[alpha].mean("service_level")

    def _with_stress(self, balanced: Outcome) -> list[Row]:
        def summary(stress: Stress | None) -> Row:
            return {"stress": stress.as_dict(with_risks=False)} if stress else {}

        return [run | summary(self._stress.get(run["parameters"]["alpha"])) for run in balanced.runs]
