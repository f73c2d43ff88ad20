"""`closed_loop_mrp` as a problem: its rules, a choice among equally cheap plans, and the causes of shortages."""

import dataclasses
import functools
import math
import time

from loopplan.ledger import Ledger
from loopplan.milp.budget import Budget
from loopplan.milp.linear import Linear
from loopplan.milp.model import Milp
from loopplan.milp.problem import MilpProblem
from loopplan.milp.solution import Solution
from loopplan.model import Policy
from loopplan.models.closed_loop_mrp.plan import read_plan
from loopplan.models.closed_loop_mrp.rules import add_rules
from loopplan.models.closed_loop_mrp.schema import Data
from loopplan.models.closed_loop_mrp.shortages import with_shortages
from loopplan.models.closed_loop_mrp.ties import Ties
from loopplan.outlook import Outlook
from loopplan.plan import Plan

# The share of a solve's time that is kept for breaking ties and explaining shortages.
_RESERVE = 0.08
# Either may take this many seconds, or half as long as the solve did.
_AFTERTHOUGHT = 3


class MrpProblem(MilpProblem):
    def __init__(self, milp: Milp, data: Data, policy: Policy, outlook: Outlook) -> None:
        ledger = Ledger()
        self.data, self.flows = data, add_rules(milp, data, outlook, ledger)
        self.ties = Ties.of(data, self.flows)
        self._built = time.monotonic()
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
        return self.ties.broken(self, solution, target, self._aside(budget.whole.part(0.5)))

    def read(self, solution: Solution) -> Plan:
        return with_shortages(super().read(solution), self.data, solution, self._aside(self.milp.budget.part(0.7)))

    def _aside(self, budget: Budget) -> Budget:
        """Time for solves that the job neither counts nor reports as progress."""
        deadline = budget.part(at_most=max(_AFTERTHOUGHT, (time.monotonic() - self._built) / 2)).deadline
        return Budget(dataclasses.replace(budget.job, deadline=deadline, on_progress=None), deadline)
