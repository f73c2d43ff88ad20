"""Echelon (l,S) inequalities, which close most of the gap that setups leave in the relaxation.

Let N[t] be what every plan must have started by period t, net of stock, receipts and returns at every level above.
For any periods k <= l,

    started before k  +  sum over t from k to l of (N[l] - N[t - 1]) setup[t]  >=  N[l].

The first setup, in t, finds N[t - 1] started before k, and its own term makes up the rest. Lots that need no setup
count with their quantity.
That needs nothing but N, so lead times, alternative routes, safety stock and limited backlog all keep it valid.
"""

from collections.abc import Iterator

from loopplan.figures import NOTHING
from loopplan.milp.linear import ZERO, Constraint, total, weighted
from loopplan.milp.program import ValueOf
from loopplan.models.closed_loop_mrp.flows import Flow, ProductFlows, Products
from loopplan.models.closed_loop_mrp.requirements import Requirements, running
from loopplan.models.closed_loop_mrp.schema import Data, Series

_LEAST_VIOLATION = 1e-4


def with_setups(products: Products) -> Products:
    return {
        product: flows
        for product, flows in products.items()
        if any(lot.setup is not None for lots in flows.lots.values() for lot in lots)
    }


class Covers:
    """Finds the rows that a relaxation violates."""

    def __init__(self, data: Data, products: Products, requirements: Requirements) -> None:
        self.data, self.products, self.needed = data, products, requirements.started
        self.started: dict[str, Flow] = {}

    def __call__(self, value: ValueOf) -> Iterator[Constraint]:
        if not self.started:
            self._add_up_starts()
        for product, flows in with_setups(self.products).items():
            yield from _violated(flows, self.started[product], self.needed[product], value)

    def _add_up_starts(self) -> None:
        """What has been started by each period, as the sum of the lots or read off the stocks, whichever is shorter.

        Short rows matter: the relaxation solves several times faster with them.
        """
        data = self.data
        for row in data.parents_first:
            flows, started, remanufactured = self.products[row.product], [ZERO], [ZERO]
            wanted = running(data.demand_for[row.product], row.opening_backlog)
            supplied = running(data.receipts_of[row.product], row.opening_stock)
            for period in data.horizon:
                remanufactured.append(remanufactured[-1] + flows.remanufactured[period])
            for period in data.horizon:
                due = min(data.periods, period + row.lead_time)
                lines = data.parents_of[row.product]
                taken = weighted((line.quantity, self.started[line.product][due]) for line in lines)
                echelon = flows.stock[due] - flows.backlog[due] + taken - remanufactured[due]
                forms = echelon + (wanted[due] - supplied[due]), started[-1] + flows.made[period]
                started.append(min(forms, key=lambda form: len(form.terms)))
            self.started[row.product] = started


def _violated(flows: ProductFlows, started: Flow, needed: Series, value: ValueOf) -> Iterator[Constraint]:
    """For each first period, the row that is violated most for its size."""
    lots = list(zip(*flows.lots.values(), strict=True))
    setups = [total(lot.setup for lot in routes if lot.setup is not None) for routes in lots]
    without_setup = [total(lot.quantity for lot in routes if lot.setup is None) for routes in lots]
    is_on, made_freely = list(map(value, setups)), list(map(value, without_setup))
    for first in range(1, len(needed)):
        covered, on, deepest, chosen = value(started[first - 1]), 0.0, _LEAST_VIOLATION, 0
        for last in range(first, len(needed)):
            on += is_on[last]
            covered += (needed[last] - needed[last - 1]) * on + made_freely[last]
            span = needed[last] - needed[first - 1]
            if span > NOTHING and (depth := (needed[last] - covered) / span) > deepest:
                deepest, chosen = depth, last
            if on >= 1:
                break  # from here on, each period adds at least as much cover as need
        if chosen:
            by_setups = weighted((needed[chosen] - needed[t - 1], setups[t]) for t in range(first, chosen + 1))
            yield total([started[first - 1], by_setups, *without_setup[first : chosen + 1]]) >= needed[chosen]
