"""From a model and resolved data to an audited plan."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from loopplan.core.audit import Audit
from loopplan.core.model import Model, Policy
from loopplan.core.outlook import Outlook
from loopplan.figures import NOTHING, tidied
from loopplan.fuzzy.numbers import likely
from loopplan.milp.program import Milp
from loopplan.solving.budget import Budget
from loopplan.solving.columns import Columns
from loopplan.solving.diagnosis import Diagnosis
from loopplan.solving.keeper import Rank
from loopplan.solving.ledger import Ledger
from loopplan.solving.plan import Plan, PlanTable, Row
from loopplan.solving.problem import Problem
from loopplan.solving.solution import Solution
from loopplan.solving.status import Status


@dataclass(frozen=True)
class Outcome:
    """A plan with its figures, or the reason for none.

    Alternatives are compared by `score`, the lower the better. `bound` is a floor under it.
    Among plans from different stages of a method, the one that leaves the least of it `unfinished` is the better.
    """

    status: Status
    gap: float = math.inf
    score: float = math.inf
    bound: float = -math.inf
    plan: Plan | None = None
    objectives: dict[str, float] = field(default_factory=dict)
    breakdown: dict[str, dict[str, float]] = field(default_factory=dict)
    max_violation: float = 0
    satisfaction: dict[str, Any] | None = None
    runs: Sequence[Row] = ()
    warnings: Sequence[str] = ()
    diagnosis: Diagnosis | None = None
    start: Solution | None = None
    unfinished: int = 0
    shortfalls: tuple[float, ...] = ()
    # From which another attempt at the job could start, by the scenario's name.
    memo: dict[str, Any] = field(default_factory=dict)

    @property
    def rank(self) -> Rank:
        return self.unfinished, *self.shortfalls, self.score

    def but(self, **changes: Any) -> "Outcome":
        return dataclasses.replace(self, **changes)

    def warn(self, *warnings: str) -> "Outcome":
        return self.but(warnings=[*self.warnings, *warnings])

    def deciding(self, **decisions: Any) -> "Outcome":
        assert self.plan
        return self.but(plan=dataclasses.replace(self.plan, decisions=self.plan.decisions | decisions))

    def as_run(self, **parameters: Any) -> Row:
        return {
            "parameters": parameters,
            "status": self.status.value,
            "objectives": self.objectives,
            "satisfaction": self.satisfaction,
        }


@dataclass(frozen=True, eq=False)
class Scenario:
    """A model's data as one outlook sees it, under one policy."""

    model: Model
    data: Any
    outlook: Outlook
    policy: Policy

    @classmethod
    def each(cls, model: Model, data: Any, outlook: Outlook) -> list["Scenario"]:
        resolved = outlook.resolve(data)
        return [cls(model, resolved, outlook, policy) for policy in model.policies(resolved)]

    @property
    def name(self) -> str:
        parameters = {**self.outlook.parameters, **self.policy}
        return ", ".join(f"{name} {value}" for name, value in parameters.items())

    def problem(self, budget: Budget, milp: Milp | None = None) -> Problem:
        return self.model.formulate(milp or Milp(budget), self.data, self.policy, self.outlook)

    def outcome(self, problem: Problem, solution: Solution, budget: Budget) -> Outcome:
        """Read a solution and audit it."""
        if not solution.has_plan:
            return Outcome(solution.status, bound=solution.bound)
        outcome = self.audited(problem.read(solution), problem, solution, budget)
        budget.job.report(best_objective=tidied(outcome.objectives[self.model.objectives[0].name]))
        return outcome

    def audited(self, plan: Plan, problem: Problem, solution: Solution, budget: Budget) -> Outcome:
        """Every plan passes through here: the recommended one, those beside it, and those saved on the way."""
        plan, booked = self.presentable(plan), problem.ledger.valued(solution.value)
        return Outcome(
            solution.status,
            solution.gap,
            plan=plan,
            objectives={objective.name: booked.total(objective.name, likely) for objective in self.model.objectives},
            breakdown=self._breakdown(booked),
            max_violation=self.audit(plan, booked),
            start=Solution(solution.status, choices=solution.choices),
            shortfalls=solution.shortfalls,
            memo={self.name: problem.memo(solution)} if budget.job.keeper else {},
        )

    def diagnose(self, budget: Budget) -> Diagnosis:
        found = self.problem(budget, Milp(budget, elastic=True)).diagnose(budget)
        remedies = [[self.model.explain(self.data, conflict) for conflict in remedy] for remedy in found.remedies]
        return dataclasses.replace(found, remedies=remedies)

    def presentable(self, plan: Plan) -> Plan:
        tables = {table.name: _without_empty_rows(plan.tables[table.name], table) for table in self.model.tables}
        orders = Columns.of(plan.orders).tidied()
        orders = orders.take(orders.figures("quantity") > NOTHING)
        orders = orders.take(np.argsort(orders.figures("release_period"), kind="stable"))
        return dataclasses.replace(plan, tables=tables, orders=orders, decisions=tidied(plan.decisions))

    def _breakdown(self, booked: Ledger) -> dict[str, dict[str, float]]:
        amounts = {objective: booked.parts(objective.name, likely) for objective in self.model.objectives}
        return {o.name: {part: amounts[o][part] for part in o.parts} for o in self.model.objectives if o.parts}

    def audit(self, plan: Plan, booked: Ledger) -> float:
        audit = Audit(plan)
        for table in self.model.tables:
            rows = Columns.of(plan.tables[table.name])
            for name in table.figures:
                audit.at_least("no figure is negative", rows.figures(name).min(initial=0), 0, figure=name)
        self.model.audit(audit, self.data, self.outlook)
        for objective in self.model.objectives:
            audit.reconcile(objective.name, booked)
        return audit.conclude()


def _without_empty_rows(rows: Iterable[Row], table: PlanTable) -> Columns:
    columns = Columns.of(rows).tidied()
    return columns.take(np.any([columns.figures(name) != 0 for name in table.figures], axis=0))


def diagnose(scenarios: Sequence[Scenario], budget: Budget) -> Diagnosis:
    """The diagnosis of the policy that comes nearest to a plan."""
    found = [scenarios[0].diagnose(budget.whole.part(2 / (len(scenarios) + 1)))]
    for left, scenario in zip(range(len(scenarios) - 1, 0, -1), scenarios[1:], strict=True):
        if not budget.whole.is_spent:
            found.append(scenario.diagnose(budget.whole.part(1 / left)))
    return min(found, key=lambda diagnosis: diagnosis.distance)
