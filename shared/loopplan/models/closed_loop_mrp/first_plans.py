"""Two quick ways to a first plan, from which the search goes on."""

import math

from loopplan.figures import NOTHING
from loopplan.milp.program import ValueOf
from loopplan.models.closed_loop_mrp.flows import Materials, Products
from loopplan.models.closed_loop_mrp.requirements import Requirements, Sizing
from loopplan.models.closed_loop_mrp.rows import Product, or_zero
from loopplan.models.closed_loop_mrp.schema import Data, Series
from loopplan.solving.ledger import is_free


def batches_for(data: Data, materials: Materials, value: ValueOf) -> dict[int, float]:
    """The batches that the relaxation's waste would set off."""
    choices = {}
    for row in data.materials:
        flows, gathered = materials[row.material], or_zero(row.opening_waste)
        for period in data.horizon if flows.batches else ():
            is_sent = gathered > or_zero(row.recycling_threshold)
            if period in flows.batches:
                choices[flows.batches[period].column] = float(is_sent)
            gathered = (0 if is_sent else gathered) + value(flows.wasted[period])
    return choices


def suits_classic_mrp(data: Data) -> bool:
    """Whether minimum lots are the only reason to make anything early."""
    is_limited = any(min(data.capacity_of[routing.resource]) < math.inf for routing in data.routings)
    return not is_limited and all(is_free(row.setup_cost) for row in data.products)


def classic_setups(data: Data, products: Products, value: ValueOf) -> dict[int, float]:
    """The setups of classic MRP, each on its product's first route."""
    started, choices = _InLots(data, on_time=True).started, {}
    for product, flows in products.items():
        has_firm_lots = any((product, route, t) in data.firm_lots for route in flows.lots for t in data.horizon)
        for number, lots in enumerate(() if has_firm_lots else flows.lots.values()):
            for period in data.horizon:
                if (setup := lots[period].setup) is not None and setup.terms:
                    is_started = started[product][period] > started[product][period - 1]
                    choices[setup.column] = float(is_started and number == 0)
    return choices


class _InLots(Requirements):
    def scheduled(self, row: Product, needed: Series) -> Series:
        """A lot whenever stock runs out. It takes in a last need too small for a lot of its own."""
        sizing, started = Sizing.of(self.data, row), [0.0]
        for need in needed[1:]:
            lot = sizing.covering(need - started[-1])
            if lot and needed[-1] - started[-1] - lot < sizing.least - NOTHING:
                lot = sizing.covering(needed[-1] - started[-1])
            started.append(started[-1] + lot)
        return started
