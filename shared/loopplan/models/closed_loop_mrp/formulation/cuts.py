"""Echelon (l,S) inequalities, which close most of the gap that setups leave in the relaxation.

Let N[t] be what an item's lots must have brought by period t, net of stock, receipts and returns at every level above,
and W[t] the part of that which waiting customers may excuse. For any periods k <= l,

    arrived before k  +  sum over t from k to l of ((N[l] - N[t - 1]) setup[t] + W[t - 1])  +  W[l]  >=  N[l].

The first setup, for t, finds N[t - 1] - W[t - 1] arrived before k, and its own terms make up the rest. Lots that need
no setup count with their quantity. That needs nothing but N, so lead times, routes and safety stock all keep it valid.
"""

import itertools
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from loopplan.figures import NOTHING
from loopplan.milp.linear import ZERO, Constraint, Linear, total, weighted
from loopplan.milp.program import ValueOf
from loopplan.models.closed_loop_mrp.formulation.variables import Series, Variables
from loopplan.schema.rows import grouped

_LEAST_VIOLATION = 1e-4
# Rows with more terms than this for what waits slow the relaxation by more than they tighten it.
_MOST_WAITING = 12


class _Supply(NamedTuple):
    """Of one item, by the period of arrival. `arrived`, `needed` and `excused` have an opening entry too."""

    setups: Series
    without_setup: Series
    arrived: Series
    needed: list[float]
    excused: Series


class Covers:
    """Finds the rows that a relaxation violates."""

    def __init__(self, plan: Variables) -> None:
        self.plan, self.network = plan, plan.network
        processes = self.network.processes
        self.routes = grouped(self.network.lot_processes.tolist(), lambda process: int(processes.item[process]))
        self.parents_first = sorted(self.routes, key=self.network.items.depth.__getitem__)

    def __call__(self, value: ValueOf) -> Iterator[Constraint]:
        for supply in self._supplies:
            yield from _violated(supply, value)

    @cached_property
    def _supplies(self) -> list[_Supply]:
        needs, arrived, excused, supplies = self.plan.needs, self._arrived(), self._excused(), []
        for item in self.parents_first:
            if self.network.has_choice[self.routes[item]].any():
                lots = self._by_arrival(item), self._by_arrival(item, with_setup=False)
                is_brief = max(len(amount.terms) for amount in excused[item]) <= _MOST_WAITING
                needed = (needs.on_time if is_brief else needs.sure)[item].tolist()
                waiting = excused[item] if is_brief else [ZERO] * len(needed)
                supplies.append(_Supply(*lots, [ZERO, *arrived[item]], [0, *needed], [ZERO, *waiting]))
        return supplies

    def _by_arrival(self, item: int, *, with_setup: bool = True) -> Series:
        """The setups of the lots that have one, or else the good units of those that have none."""
        processes, arriving = self.network.processes, [ZERO] * self.network.periods
        for process in self.routes[item]:
            lots = zip(self.plan.setups[process], self.plan.starts[process], strict=True)
            for period, (setup, start) in zip(range(processes.lead_time[process], len(arriving)), lots, strict=False):
                if setup is None and not with_setup:
                    arriving[period] += float(processes.yield_[process]) * start
                elif setup is not None and with_setup:
                    arriving[period] += setup
        return arriving

    def _excused(self) -> dict[int, Series]:
        network, recipes, sure = self.network, self.plan.needs.recipes, self.plan.needs.recipes.sure
        queues = grouped(range(len(network.queues)), lambda queue: int(network.queues.item[queue]))
        excused: dict[int, Series] = {}
        for item in self.parents_first:
            span = slice(*sure.indptr[item : item + 2])
            parents = list(zip(sure.data[span].tolist(), sure.indices[span].tolist(), strict=True))
            excused[item] = [
                total(self.plan.backlog[queue][period] for queue in queues[item])
                + weighted((each, excused[parent][recipes.due[parent, period]]) for each, parent in parents)
                for period in range(network.periods)
            ]
        return excused

    def _arrived(self) -> dict[int, Series]:
        """What lots have brought by each period, as their sum or read off the stocks, whichever is shorter.

        Short rows matter: the relaxation solves several times faster with them.
        """
        plan, network, processes = self.plan, self.network, self.network.processes
        takers = grouped(range(len(network.takes.arcs)), lambda arc: int(network.takes.arcs.target[arc]))
        queues = grouped(range(len(network.queues)), lambda queue: int(network.queues.item[queue]))
        has_other_supply = np.isin(np.arange(len(network.items)), [*network.gives.arcs.target, *plan.recovered])
        given = network.items.opening[:, None] + network.items.receipts.cumsum(axis=1)
        arrived: dict[int, Series] = {}
        for item in self.parents_first:
            taken = [self._taken(arc, arrived) for arc in takers[item]]
            arrived[item], so_far = [], ZERO
            for period in range(network.periods):
                so_far += weighted(
                    (float(processes.yield_[route]), plan.starts[route][period - processes.lead_time[route]])
                    for route in self.routes[item]
                    if period >= processes.lead_time[route]
                )
                parts = [series[period] for series in taken if series and period < len(series)]
                if not has_other_supply[item] and len(parts) == len(taken):
                    served = (plan.needs.wanted[queue, period] - plan.backlog[queue][period] for queue in queues[item])
                    echelon = total([plan.stock[item][period], *parts, *served]) - float(given[item, period])
                    so_far = min(so_far, echelon, key=lambda form: len(form.terms))
                arrived[item].append(so_far)
        return arrived

    def _taken(self, arc: int, arrived: dict[int, Series]) -> Series | None:
        """What a parent has taken by each period, where its arrivals tell: it has one route and a steady recipe."""
        arcs, processes = self.network.takes.arcs, self.network.processes
        process = int(arcs.source[arc])
        parent, is_steady = (
            int(processes.item[process]),
            arcs.first[arc] <= 0 and arcs.last[arc] >= self.network.periods,
        )
        if self.routes.get(parent) != [process] or arcs.lag[arc] or not is_steady:
            return None
        each, lead_time = float(arcs.quantity[arc]), int(processes.lead_time[process])
        started: Series = [amount / float(processes.yield_[process]) for amount in arrived[parent][lead_time:]]
        last = itertools.accumulate(self.plan.starts[process][len(started) :], initial=started[-1] if started else ZERO)
        return [each * amount for amount in (*started, *list(last)[1:])]


def _violated(supply: _Supply, value: ValueOf) -> Iterator[Constraint]:
    """For each first period, the row that is violated most for its size."""
    setups, without_setup, arrived, needed, excused = supply
    is_on, made_freely, waiting = ([value(amount) for amount in series] for series in (setups, without_setup, excused))
    for first in range(1, len(needed)):
        covered, on, deepest, chosen = value(arrived[first - 1]) + waiting[first - 1], 0.0, _LEAST_VIOLATION, 0
        for last in range(first, len(needed)):
            on += is_on[last - 1]
            covered += (needed[last] - needed[last - 1]) * on + made_freely[last - 1] + waiting[last]
            span = needed[last] - needed[first - 1]
            if span > NOTHING and (depth := (needed[last] - covered) / span) > deepest:
                deepest, chosen = depth, last
            if on >= 1:
                break  # from here on, each period adds at least as much cover as need
        if chosen:
            by_setups: Linear = weighted(
                (needed[chosen] - needed[t - 1], setups[t - 1]) for t in range(first, chosen + 1)
            )
            others = *without_setup[first - 1 : chosen], *excused[first - 1 : chosen + 1]
            yield total([arrived[first - 1], by_setups, *others]) >= needed[chosen]
