"""The variables of a plan, and what every rule needs in order to speak of them."""

import itertools
from dataclasses import dataclass, field
from functools import cached_property

from loopplan.milp.linear import ZERO, Linear, weighted
from loopplan.milp.program import Milp
from loopplan.models.closed_loop_mrp.network.flows import Flow
from loopplan.models.closed_loop_mrp.network.needs import Needs
from loopplan.models.closed_loop_mrp.network.network import Network
from loopplan.models.closed_loop_mrp.network.totals import Shortfalls, Totals

# An expression for each period.
Series = list[Linear]


@dataclass
class Variables:
    """`bending` is the most by which each of the three rules that can bend may do so."""

    milp: Milp
    network: Network
    bending: Shortfalls
    # By process. A setup is None where nothing depends on whether there is one.
    starts: list[Series] = field(init=False)
    lots: list[Series] = field(init=False)
    setups: list[list[Linear | None]] = field(init=False)
    # By queue, by item, and by account and period.
    backlog: list[Series] = field(default_factory=list)
    stock: list[Series] = field(default_factory=list)
    batches: dict[tuple[int, int], Linear] = field(default_factory=dict)
    recovered: dict[int, Series] = field(default_factory=dict)
    totals: Totals = field(init=False)

    def __post_init__(self) -> None:
        self.starts, self.lots = (
            [[ZERO] * self.network.periods for _ in self.network.processes.item] for _ in range(2)
        )
        self.setups = [[None] * self.network.periods for _ in self.starts]
        self.totals = Totals(*([ZERO] * count for count in Totals.counts(self.network)))

    @cached_property
    def needs(self) -> Needs:
        return Needs(self.network, self.bending)


def through(flow: Flow, quantities: list[Series]) -> list[Series]:
    """What a flow makes of the quantities, for each of its targets."""
    if not len(flow.arcs):
        return [[ZERO] * flow.periods] * flow.targets
    flat, matrix = list(itertools.chain.from_iterable(quantities)), flow.matrix
    terms = list(zip(matrix.data.tolist(), map(flat.__getitem__, matrix.indices.tolist()), strict=True))
    sums = [
        weighted(terms[start:end]) if start < end else ZERO for start, end in itertools.pairwise(matrix.indptr.tolist())
    ]
    return [sums[start : start + flow.periods] for start in range(0, len(sums), flow.periods)]


def subtotal(milp: Milp, expression: Linear) -> Linear:
    """One variable for a long sum that several rows need."""
    if len(expression.terms) < 3:
        return expression
    least, most = milp.range_of(expression)
    variable = milp.quantity(most, least=min(0, least))
    milp.require(variable == expression)
    return variable
