"""The two priority rules, run for many settings of the targets at once.

Their exact linear form needs seven binaries a period, and at 50 periods CBC finds no plan for it in many times
what it takes to simulate every setting.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from loopplan.figures import NOTHING
from loopplan.models.hybrid_inventory.flows import Flows, TopUp, under_way
from loopplan.models.hybrid_inventory.schema import REMANUFACTURE_FIRST, Data, Period
from loopplan.solving.budget import Budget
from loopplan.solving.candidates import Column

# A block's arrays stay in the processor's cache. Over a long horizon it narrows, so that the clock is still watched.
_WIDEST_BLOCK = 4096
_MOST_CELLS = 4_000_000


class Settings(NamedTuple):
    finished_target: Column
    component_target: Column
    returns_target: Column

    @classmethod
    def among(cls, *levels: Column) -> "Settings":
        """Every combination of the targets' levels."""
        return cls(*(each.ravel() for each in np.meshgrid(*levels, indexing="ij")))

    def at(self, indices: Any) -> "Settings":
        return Settings(*(levels[indices] for levels in self))


@dataclass(frozen=True)
class Trials:
    """The settings that were simulated, in the order that breaks ties, and their totals."""

    settings: Settings
    totals: Flows
    is_complete: bool

    def joined(self, more: "Trials") -> "Trials":
        settings = Settings(*map(np.concatenate, zip(self.settings, more.settings, strict=True)))
        totals = Flows(*map(np.concatenate, zip(self.totals, more.totals, strict=True)))
        return Trials(settings, totals, self.is_complete and more.is_complete)

    def only(self, indices: Any) -> "Trials":
        return Trials(self.settings.at(indices), Flows(*(each[indices] for each in self.totals)), self.is_complete)


class Given(NamedTuple):
    """What a rule runs on. Each figure is a number, or has a value for each of many futures."""

    timeline: list[Period]
    order_lead_time: Any
    manufacturing_lead_time: Any
    remanufacturing_lead_time: Any

    @classmethod
    def of(cls, data: Data) -> "Given":
        return cls(data.timeline, data.order_lead_time, data.manufacturing_lead_time, data.remanufacturing_lead_time)


class Pipeline:
    """What enters in one period leaves a lead time later, which may differ from one future to the next."""

    def __init__(self, lead_time: Any, periods: int) -> None:
        lengths = np.unique(lead_time)
        self._lengths = {int(each): lead_time == each if len(lengths) > 1 else None for each in lengths}
        self._periods = periods
        self._due: dict[int, Any] = {}

    def enter(self, period: int, quantity: Any) -> None:
        for length, applies in self._lengths.items():
            if (due := period + length) <= self._periods:
                entering = quantity if applies is None else quantity * applies
                self._due[due] = self._due[due] + entering if due in self._due else entering

    def leave(self, period: int) -> Any:
        return self._due.pop(period, 0.0)


def top_up(data: Data, settings: Settings) -> TopUp:
    lacking = settings.component_target - data.opening_components, settings.finished_target - data.opening_finished
    return TopUp(*(data.start_at_targets * np.maximum(0, _up(data, each)) for each in lacking))


def follow_rule(data: Data, policy: str, settings: Settings, given: Given | None = None) -> Iterator[Flows]:
    """Each period's flows. Starts and orders restore the stock position: what is there plus what is on its way."""
    bought, (timeline, *lead_times) = top_up(data, settings), given or Given.of(data)
    components, finished = data.opening_components + bought.components, data.opening_finished + bought.finished
    returns: Any = data.opening_returns
    on_order, in_process = under_way(timeline)
    supply, making, remaking = (Pipeline(lead_time, data.periods) for lead_time in lead_times)
    for period in timeline:
        received = supply.leave(period.number) + period.component_receipts
        components, returns = components + received, returns + period.arrived
        need = _up(data, settings.finished_target + period.demand - finished - in_process)
        need = _between(need, down(data, period.capacity))
        if policy == REMANUFACTURE_FIRST:
            remanufactured = np.minimum(need, down(data, returns))
            manufactured = np.minimum(need - remanufactured, down(data, components))
        else:
            manufactured = np.minimum(need, down(data, components))
            remanufactured = np.minimum(need - manufactured, down(data, returns))
        components, returns = components - manufactured, returns - remanufactured

        making.enter(period.number, manufactured)
        remaking.enter(period.number, remanufactured)
        completed = making.leave(period.number) + remaking.leave(period.number) + period.finished_receipts
        in_process = in_process + (manufactured + remanufactured - completed)
        finished = finished + completed
        sold = np.minimum(period.demand, finished)
        finished = finished - sold

        disposed = _between(returns - settings.returns_target, period.arrived)
        returns = returns - disposed
        on_order = on_order - received
        ordered = _between(
            _up(data, settings.component_target - components - on_order), down(data, period.purchase_limit)
        )
        on_order = on_order + ordered
        supply.enter(period.number, ordered)
        accepted, lost = period.arrived - disposed, period.demand - sold
        yield Flows(
            ordered, manufactured, remanufactured, accepted, disposed, sold, lost, components, returns, finished
        )


def _up(data: Data, need: Any) -> Any:
    return np.ceil(need - NOTHING) if data.whole_units else need


def down(data: Data, limit: Any) -> Any:
    return np.floor(limit + NOTHING) if data.whole_units else limit


def try_settings(data: Data, policy: str, settings: Settings, budget: Budget) -> Trials:
    """Simulate every setting, or as many as time allows."""
    count = len(settings.finished_target)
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
