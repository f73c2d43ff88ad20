"""Choosing a sensible plan among equally good ones."""

import dataclasses
import math

from loopplan.milp.linear import Linear
from loopplan.milp.problem import MilpProblem, minimise
from loopplan.milp.program import Milp
from loopplan.solving.budget import Budget
from loopplan.solving.ledger import Ledger
from loopplan.solving.problem import Reader
from loopplan.solving.solution import Solution


class FrugalProblem(MilpProblem):
    """Of the plans that make the same choices and are as good, returns the one with the least `waste`.

    A cost that the request leaves out is zero, and the solver would as soon scrap good stock as keep it.
    """

    def __init__(self, milp: Milp, ledger: Ledger, read: Reader, waste: Linear) -> None:
        super().__init__(milp, ledger, read)
        self.waste = waste

    def minimise(
        self,
        target: Linear,
        budget: Budget,
        *,
        start: Solution | None = None,
        cutoff: float = math.inf,
        is_shown: bool = False,
    ) -> Solution:
        if not self.waste.terms:
            return super().minimise(target, budget, start=start, cutoff=cutoff, is_shown=is_shown)
        found = super().minimise(target, budget.next_solve().part(0.95), start=start, cutoff=cutoff, is_shown=is_shown)
        if not found.has_plan:
            return found
        equals = self.with_choices_of(found).holding(found, [target])
        unreported = dataclasses.replace(budget.job, on_progress=None)
        frugal = minimise(equals.milp, self.waste, Budget(unreported, budget.deadline))
        return dataclasses.replace(found, value=frugal.value) if frugal.has_plan else found
