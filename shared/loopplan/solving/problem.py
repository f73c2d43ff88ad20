"""What a model hands to a method: plans to choose from, and the ledger that prices them.

A method does arithmetic on a problem's measures without knowing whether they are linear expressions for the solver
or arrays with a value for each candidate plan.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Self

from loopplan.solving.budget import Budget
from loopplan.solving.diagnosis import Diagnosis
from loopplan.solving.ledger import Ledger, Pricing
from loopplan.solving.plan import Plan
from loopplan.solving.solution import Solution
from loopplan.solving.status import Status

Measure = Any


class Problem(ABC):
    ledger: Ledger
    # Hears of each better plan while a solve is under way. Forks made after it is set share it.
    on_plan: Callable[[Solution], None] | None = None

    @abstractmethod
    def measure(self, objective: str, pricing: Pricing) -> Measure:
        """An objective at these prices."""

    @abstractmethod
    def largest(self, measures: Sequence[Measure], *, least: float = -math.inf) -> Measure:
        """The largest of the measures and `least`, to be minimised or held down."""

    @abstractmethod
    def fork(self) -> Self:
        """A copy to which holds can be added. Measures and plans of the original stay valid in it."""

    @abstractmethod
    def hold(self, measure: Measure, most: float) -> None:
        """Admit only plans that keep this measure at or below `most`, give or take rounding."""

    @abstractmethod
    def minimise(
        self,
        target: Measure,
        budget: Budget,
        *,
        start: Solution | None = None,
        cutoff: float = math.inf,
        is_shown: bool = False,
    ) -> Solution:
        """The best plan found in time. Plans above `cutoff` need not be looked for.

        `is_shown` says that the target's value means something to a planner who watches the progress.
        """

    @abstractmethod
    def bound(self, target: Measure, budget: Budget, *, is_rough: bool = False, cutoff: float = math.inf) -> float:
        """A floor under the target, which is infinite if there is no plan. It need not be raised past `cutoff`."""

    @abstractmethod
    def resolution(self, size: float, coarsest: float) -> float:
        """The least difference between amounts of this size that counts. A solver's is the share `coarsest`."""

    @abstractmethod
    def read(self, solution: Solution) -> Plan: ...

    def read_in_haste(self, solution: Solution) -> Plan:
        """The plan, without any explanation that would take time from the search."""
        return self.read(solution)

    def memo(self, solution: Solution) -> Any:
        """What `recall` needs, as plain JSON."""
        return [[*label, choice] for label, choice in solution.choices.items()]

    def recall(self, memo: Any) -> Solution:
        """A start for `minimise`, from a plan that another process found for this same problem."""
        return Solution(Status.FEASIBLE, choices={tuple(label): choice for *label, choice in memo})

    @abstractmethod
    def diagnose(self, budget: Budget) -> Diagnosis:
        """Why there is no plan. Asked of a problem that was formulated as elastic."""

    def adopt(self, solution: Solution) -> Solution:
        """A plan from a related fork, able to value this one's measures too."""
        return solution

    def forbid_padding(self, *, certain_too: bool = False) -> None:  # noqa: B027
        """Make ready for a search that gains by spending: no cost may be booked for what the plan does not do.

        Only uncertain prices tempt a search for upside. One for the dearest plan needs `certain_too`.
        """

    def improve(self, solution: Solution, target: Measure, budget: Budget) -> Solution:
        """Minimise from a plan that meets every hold. That plan stands, unproved, if nothing is found in time."""
        solution, found = self.adopt(solution), self.minimise(target, budget, start=solution)
        if found.has_plan or found.status is Status.UNBOUNDED:
            return found.resting_on(solution)
        return solution.resting_on(found)

    def in_order(self, solution: Solution, targets: Sequence[Measure], budget: Budget) -> Solution:
        """From a plan, minimise each target in turn and hold it there. The holds stay in this problem."""
        for target in targets:
            solution = self.improve(solution, target, budget)
            if not solution.has_plan:
                break
            self.hold(target, solution.value(target))
        return solution

    def holding(self, solution: Solution, measures: Sequence[Measure]) -> Self:
        """A fork that admits only plans as good as this one in each of the measures."""
        fork = self.fork()
        for measure in measures:
            fork.hold(measure, solution.value(measure))
        return fork


Reader = Callable[[Callable[[Any], float]], Plan]
