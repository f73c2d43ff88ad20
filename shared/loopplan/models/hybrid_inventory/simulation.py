"""The two priority rules, run for many settings of the targets at once.

Their exact linear form needs seven binaries a period, and at 50 periods CBC finds no plan for it in many times
what it takes to simulate every setting.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from loopplan.models.hybrid_inventory.flows import Flows, TopUp
from loopplan.models.hybrid_inventory.levels import ladder
from loopplan.models.hybrid_inventory.schema import REMANUFACTURE_FIRST, TARGETS, Data
from loopplan.solving.budget import Budget
from loopplan.solving.candidates import Column

# A block's arrays stay in the processor's cache. Over a long horizon it narrows, so that the clock is still watched.
_WIDEST_BLOCK = 4096
_MOST_CELLS = 4_000_000


class Settings(NamedTuple):
    finished_target: Column
    component_target: Column
    returns_target: Column

    def at(self, indices: Any) -> "Settings":
        return Settings(*(levels[indices] for levels in self))


@dataclass(frozen=True)
class Trials:
    """The settings that were simulated, in the order that breaks ties, and their totals."""

    settings: Settings
    totals: Flows
    is_complete: bool


def top_up(data: Data, settings: Settings) -> TopUp:
    return TopUp(
        data.start_at_targets * np.maximum(0, settings.component_target - data.opening_components),
        data.start_at_targets * np.maximum(0, settings.finished_target - data.opening_finished),
    )


def follow_rule(data: Data, policy: str, settings: Settings) -> Iterator[Flows]:
    """Each period's flows. Starts and orders restore the stock position: what is there plus what is on its way."""
    bought = top_up(data, settings)
    components, finished = data.opening_components + bought.components, data.opening_finished + bought.finished
    returns: Any = data.opening_returns
    on_order: Any = data.total("component_receipts")
    in_process: Any = data.total("finished_receipts")
    deliveries: dict[int, Any] = defaultdict(float)
    completions: dict[int, Any] = defaultdict(float)
    for period in data.timeline:
        received = deliveries.pop(period.number, 0.0) + period.component_receipts
        components, returns = components + received, returns + period.arrived
        need = _between(settings.finished_target + period.demand - finished - in_process, period.capacity)
        if policy == REMANUFACTURE_FIRST:
            remanufactured = np.minimum(need, returns)
            manufactured = np.minimum(need - remanufactured, components)
        else:
            manufactured = np.minimum(need, components)
            remanufactured = np.minimum(need - manufactured, returns)
        components, returns = components - manufactured, returns - remanufactured

        for started, lead_time in (
            (manufactured, data.manufacturing_lead_time),
            (remanufactured, data.remanufacturing_lead_time),
        ):
            if (due := period.number + int(lead_time)) <= data.periods:
                completions[due] += started
        completed = completions.pop(period.number, 0.0) + period.finished_receipts
        in_process = in_process + (manufactured + remanufactured - completed)
        finished = finished + completed
        sold = np.minimum(period.demand, finished)
        finished = finished - sold

        disposed = _between(returns - settings.returns_target, period.arrived)
        returns = returns - disposed
        on_order = on_order - received
        ordered = _between(settings.component_target - components - on_order, period.purchase_limit)
        on_order = on_order + ordered
        if (due := period.number + int(data.order_lead_time)) <= data.periods:
            deliveries[due] = ordered
        accepted, lost = period.arrived - disposed, period.demand - sold
        yield Flows(
            ordered, manufactured, remanufactured, accepted, disposed, sold, lost, components, returns, finished
        )


def try_settings(data: Data, policy: str, budget: Budget) -> Trials:
    """Simulate every setting, or as many as time allows."""
    grid = np.meshgrid(*(ladder(data, target).levels for target in TARGETS), indexing="ij")
    settings, count = Settings(*(levels.ravel() for levels in grid)), grid[0].size
    totals = np.zeros((len(Flows._fields), count))
    is_tried: NDArray[np.bool_] = np.zeros(count, dtype=bool)
    blocks = math.ceil(count / min(_WIDEST_BLOCK, _MOST_CELLS // data.periods))
    for first in range(blocks):
        # Each block is spread over the whole grid, so that a search cut short is coarse rather than one-sided.
        block = np.arange(first, count, blocks)
        totals[:, block] = _summed(follow_rule(data, policy, settings.at(block)), len(block))
        is_tried[block] = True
        if budget.is_spent and first + 1 < blocks:
            return Trials(settings.at(is_tried), Flows(*totals[:, is_tried]), is_complete=False)
    return Trials(settings, Flows(*totals), is_complete=True)


def _between(quantity: Column, most: float) -> Column:
    """As `np.clip` from 0, which takes several times as long to call."""
    return np.minimum(np.maximum(quantity, 0), most)


def _summed(periods: Iterator[Flows], width: int) -> list[Column]:
    sums = [np.zeros(width) for _ in Flows._fields]
    for flows in periods:
        for running, flow in zip(sums, flows, strict=True):
            running += flow
    return sums
