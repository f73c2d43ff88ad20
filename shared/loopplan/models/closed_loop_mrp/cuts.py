"""Echelon (l,S) inequalities, which close most of the gap that setups leave in the relaxation.

Let N[t] be what every plan must have started by period t, net of stock, receipts and returns at every level above.
For any last period l and any set S of the lots up to it,

    sum over the lots not in S of quantity  +  sum over S of (N[l] - N[t - 1]) setup  >=  N[l].

The first lot of S that is set up, in t, finds N[t - 1] made by lots outside S, and its own term makes up the rest.
That needs nothing but N, so lead times, alternative routes, safety stock and limited backlog all keep it valid.
"""

from collections.abc import Iterator

from loopplan.figures import NOTHING
from loopplan.milp.linear import Constraint, Linear, weighted
from loopplan.milp.model import ValueOf
from loopplan.models.closed_loop_mrp.flows import ProductFlows, Products
from loopplan.models.closed_loop_mrp.requirements import Requirements
from loopplan.models.closed_loop_mrp.schema import Series

_LEAST_VIOLATION = 1e-4


def with_setups(products: Products) -> Products:
    return {
        product: flows
        for product, flows in products.items()
        if any(lot.setup is not None for lots in flows.lots.values() for lot in lots)
    }


def violated_covers(products: Products, requirements: Requirements, value: ValueOf) -> Iterator[Constraint]:
    """The most violated row for each product and last period."""
    for product, flows in products.items():
        yield from _violated(flows, requirements.started[product], value)


def _violated(flows: ProductFlows, started: Series, value: ValueOf) -> Iterator[Constraint]:
    so_far = []
    for last in range(1, len(started)):
        for lot in (lots[last] for lots in flows.lots.values()):
            so_far.append((lot, started[last - 1], value(lot.quantity), 0 if lot.setup is None else value(lot.setup)))
        need = started[last]
        if need - started[last - 1] <= NOTHING:
            continue
        terms: list[tuple[float, Linear]] = []
        covered = 0.0
        for lot, before, quantity, setup in so_far:
            # On a tie, the setup is the stronger term only if the lot is not made at all.
            if lot.setup is not None and (need - before) * setup < quantity + (NOTHING if quantity <= NOTHING else 0):
                terms.append((need - before, lot.setup))
                covered += (need - before) * setup
            else:
                terms.append((1, lot.quantity))
                covered += quantity
        if covered < need - _LEAST_VIOLATION * max(1, need):
            yield weighted(terms) >= need
