"""`closed_loop_mrp` as a problem: its rules, a choice among equally cheap plans, and the causes of shortages."""

import dataclasses
import functools
import math

from loopplan.core.model import Policy
from loopplan.core.outlook import Outlook
from loopplan.milp.linear import Linear
from loopplan.milp.problem import MilpProblem
from loopplan.milp.program import Milp
from loopplan.models.closed_loop_mrp.plan import read_plan
from loopplan.models.closed_loop_mrp.rules import add_rules
from loopplan.models.closed_loop_mrp.schema import Data
from loopplan.models.closed_loop_mrp.shortages import with_shortages
from loopplan.models.closed_loop_mrp.ties import Ties
from loopplan.solving.budget import Budget
from loopplan.solving.ledger import Ledger
from loopplan.solving.plan import Plan
from loopplan.solving.solution import Solution

# The share of a solve's time that is kept for breaking ties and explaining shortages.
_RESERVE = 0.08
# The caller's gap is about cost, which those solves do not minimise.
_SIDE_GAP = 1e-4


class MrpProblem(MilpProblem):
    def __init__(self, milp: Milp, data: Data, policy: Policy, outlook: Outlook) -> None:
        ledger = Ledger()
        self.data, self.flows = data, add_rules(milp, data, outlook, ledger)
        self.ties = Ties.of(data, self.flows)
        super().__init__(milp, ledger, functools.partial(read_plan, data, self.flows))

    def minimise(
        self,
        target: Linear,
        budget: Budget,
        *,
        start: Solution | None = None,
        cutoff: float = math.inf,
        is_shown: bool = False,
    ) -> Solution:
        budget = budget.next_solve()
        has_sequel = self.ties.preferences or any(row.most_backlog for row in self.data.products)
        search = budget.part(1 - _RESERVE * bool(has_sequel))
        solution = super().minimise(target, search, start=start, cutoff=cutoff, is_shown=is_shown)
        if not solution.has_plan:
            return solution
        plain = MilpProblem(self.milp, self.ledger, self._read)
        return self.ties.broken(plain, solution, target, self._aside(budget))

    def read(self, solution: Solution) -> Plan:
        return with_shortages(super().read(solution), self.data, solution, self._aside(self.milp.budget))

    def _aside(self, budget: Budget) -> Budget:
        """Time for solves that the job neither counts nor reports. A search gets enough for an easy one of its size."""
        patience = 4 + len(self.milp.lower) / 1000 if any(self.milp.is_whole) else math.inf
        deadline = budget.part(0.7, at_most=patience).deadline
        return Budget(dataclasses.replace(budget.job, deadline=deadline, gap=_SIDE_GAP, on_progress=None), deadline)
