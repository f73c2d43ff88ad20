"""Choosing among plans of equal cost.

Where no holding cost is given, any timing is as cheap as any other, and the solver would return whichever it met first.
A planner expects what classic MRP gives: customers served on time, and nothing made or bought early or in excess.
"""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

from loopplan.milp.linear import Linear, total, weighted
from loopplan.milp.problem import MilpProblem
from loopplan.milp.values import PlanValues
from loopplan.models.closed_loop_mrp.flows import Flow, Flows, Lot
from loopplan.models.closed_loop_mrp.rows import Product
from loopplan.models.closed_loop_mrp.schema import Data
from loopplan.solving.budget import Budget
from loopplan.solving.solution import Solution


@dataclass(frozen=True)
class Ties:
    """`preferences` are minimised in turn. The `settled` variables follow from costs, and stay as they are."""

    preferences: list[Linear]
    settled: list[Linear]

    @classmethod
    def of(cls, data: Data, flows: Flows) -> "Ties":
        loose = _loose_products(data)
        waiting: Flow = []
        haste: list[tuple[float, Linear]] = []
        settled: Flow = []
        for row in data.products:
            product = flows.products[row.product]
            if row.product in loose:
                waiting += product.backlog if not row.backlog_cost else []
                waiting += product.below_safety if not row.below_safety_cost else []
                # A return is used before a new unit is made.
                haste += [*_early(product.made), *_early(product.remanufactured, 0.5), *_early(product.disassembled)]
            else:
                settled += [*product.remanufactured, *product.disassembled, *product.backlog, *product.stock]
                settled += (variable for lots in product.lots.values() for variable in _variables(lots))
        for item in data.materials:
            material = flows.materials[item.material]
            has_loose_use = any(use.product in loose for use in data.uses_of[item.material])
            if not has_loose_use:
                settled += material.batches.values()
            if has_loose_use or not item.holding_cost or not item.purchase_cost or item.below_safety_cost == 0:
                waiting += material.below_safety if not item.below_safety_cost else []
                haste += _early([lot.quantity for lot in material.orders])
            else:
                settled += _variables(material.orders)
        return cls([preference for preference in (total(waiting), weighted(haste)) if preference.terms], settled)

    def broken(self, problem: MilpProblem, solution: Solution, target: Linear, budget: Budget) -> Solution:
        """The preferred plan among those that are as good as this one. Its status and gap stay the solve's."""
        if not self.preferences or budget.is_spent:
            return solution
        assert isinstance(solution.value, PlanValues)
        rest = problem.fork()
        milp = rest.milp
        for column in (column for variable in self.settled for column in variable.terms):
            value = solution.value.solved[column]
            milp.lower[column] = milp.upper[column] = round(value) if milp.is_whole[column] else value
        reached = solution.value(target)
        milp.hold(target, reached, give=1e-9 * max(1, abs(reached)))
        preferred = rest.in_order(solution, self.preferences, budget.part(solves=len(self.preferences)))
        return dataclasses.replace(solution, value=preferred.value, choices=preferred.choices)


def _loose_products(data: Data) -> set[str]:
    """Those whose timing has no price, and all that must be able to move with them."""
    loose: set[str] = set()
    for row in data.parents_first:
        if _has_unpriced_choice(data, row) or any(line.product in loose for line in data.parents_of[row.product]):
            loose.add(row.product)
    return loose


def _has_unpriced_choice(data: Data, row: Product) -> bool:
    waits_for_free = (row.most_backlog and not row.backlog_cost) or (row.safety_stock and row.below_safety_cost == 0)
    has_returns = row.opening_returns or any(data.returns_of[row.product])
    return bool(not row.holding_cost or waits_for_free or (has_returns and not row.disassembly_cost))


def _early(flow: Flow, weight: float = 1) -> Iterator[tuple[float, Linear]]:
    """Each quantity, weighted by the periods that are left."""
    return ((weight * (len(flow) - period), quantity) for period, quantity in enumerate(flow))


def _variables(lots: list[Lot]) -> Iterator[Linear]:
    return (variable for lot in lots for variable in lot if variable is not None)
