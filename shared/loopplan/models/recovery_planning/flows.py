"""The decisions of a recovery plan, and the flows that follow from them.

Arrivals, rejects, recovered and damaged units are expressions in the decisions rather than variables tied to them
by rows, which makes CBC about ten times faster. Each field is named after the plan's column.
"""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from loopplan.milp.linear import ZERO, Linear, total, weighted
from loopplan.milp.program import Label, Milp
from loopplan.models.recovery_planning.schema import Batch, Component, Data, Grade, Product


class ProductFlow(NamedTuple):
    received: Linear
    rejected: Linear
    disassembled: Linear
    salvaged: Linear
    disposed: Linear
    stock: Linear


class GradeFlow(NamedTuple):
    recovered: Linear
    received: Linear
    remanufactured: Linear
    disposed: Linear
    stock: Linear


class Delivery(NamedTuple):
    demand: Linear
    remanufactured: Linear
    purchased: Linear
    backlog: Linear


@dataclass(frozen=True)
class Flows:
    buy: dict[Batch, Linear]
    products: dict[tuple[int, Product], ProductFlow]
    grades: dict[tuple[int, Grade], GradeFlow]
    deliveries: dict[tuple[int, Component], Delivery]

    def disassembly(self, data: Data, period: int) -> list[tuple[float, Linear]]:
        """The period's work, as hours for a unit and units."""
        return [(row.disassembly_time, self.products[period, row].disassembled) for row in data.products]

    def remanufacturing(self, data: Data, period: int) -> list[tuple[float, Linear]]:
        return [(row.remanufacturing_time, self.grades[period, row].remanufactured) for row in data.component_qualities]


def add_flows(milp: Milp, data: Data) -> Flows:
    buy = {batch: milp.choice(Label("batch", batch.supplier, batch.period)) for batch in data.batches}
    flows = Flows(buy, {}, {}, {})
    _add_products(milp, data, flows)
    _add_grades(milp, data, flows)
    _add_deliveries(milp, data, flows)
    return flows


def _add_products(milp: Milp, data: Data, flows: Flows) -> None:
    bought: dict[tuple[int, Product], list[Linear]] = defaultdict(list)
    for batch, offers in data.batches.items():
        for offer in offers:
            bought[batch.period, data.product_of(offer)].append(offer.quantity * flows.buy[batch])
    for period, product in itertools.product(data.horizon, data.products):
        received = total(bought[period, product]) + data.returned[period, product]
        flows.products[period, product] = ProductFlow(
            received=received,
            rejected=(1 - product.reusable_share) * received,
            disassembled=milp.quantity(whole=data.whole_units),
            salvaged=ZERO if data.salvage_price_in(period, product) is None else milp.quantity(),
            disposed=product.damaged_share * product.reusable_share * received + milp.quantity(),
            stock=milp.quantity(),
        )


def _add_grades(milp: Milp, data: Data, flows: Flows) -> None:
    for period, grade in itertools.product(data.horizon, data.component_qualities):
        recovered = weighted(
            (row.quantity, flows.products[period, data.product_of(row)].disassembled) for row in data.sources_of[grade]
        )
        flows.grades[period, grade] = GradeFlow(
            recovered=recovered,
            received=ZERO + data.on_order[period, grade],
            remanufactured=milp.quantity(whole=data.whole_units),
            disposed=grade.damaged_share * recovered + milp.quantity(),
            stock=milp.quantity(),
        )


def _add_deliveries(milp: Milp, data: Data, flows: Flows) -> None:
    for period, component in itertools.product(data.horizon, data.components):
        demand = data.demanded[period, component.component]
        most_backlog = milp.firm(data.limit_in(period, "backlog_share") * demand)
        flows.deliveries[period, component] = Delivery(
            demand=ZERO + demand,
            remanufactured=total(flows.grades[period, g].remanufactured for g in data.grades_of[component.component]),
            purchased=milp.quantity(
                0 if data.purchase_cost_in(period, component) is None else math.inf, whole=data.whole_units
            ),
            backlog=milp.quantity(most_backlog if period < data.periods else 0),
        )
