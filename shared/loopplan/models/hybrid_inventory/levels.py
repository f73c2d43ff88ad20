"""The levels to try for each target. A setting is one level of each."""

import math
from typing import NamedTuple

import numpy as np

from loopplan.models.hybrid_inventory.schema import TARGETS, Data
from loopplan.schema.uncertainty import with_values
from loopplan.solving.candidates import Column

MOST_SETTINGS = 2_000_000
_MOST_STEPS = {"finished_target": 100, "component_target": 100, "returns_target": 20}
_NUDGE = 1e-9


class Ladder(NamedTuple):
    """Evenly spaced levels, and any `beyond` them. It can be counted without being built."""

    first: float
    step: float
    steps: int
    beyond: tuple[float, ...] = ()

    @property
    def size(self) -> int:
        return self.steps + 1 + len(self.beyond)

    @property
    def levels(self) -> Column:
        return np.append(self.first + self.step * np.arange(self.steps + 1.0), self.beyond)


def round_step(least: float) -> float:
    """The smallest of ..., 0.2, 0.5, 1, 2, 5, 10, ... that is not below this."""
    power = math.floor(math.log10(least))
    return next(step for digit in (1, 2, 5, 10) if (step := float(f"{digit}e{power}")) >= least * (1 - _NUDGE))


def is_default(data: Data, target: str) -> bool:
    """Whether the request leaves the levels of this target to us."""
    return getattr(data, target) is None and all(row.target != target for row in data.search)


def ladder(data: Data, target: str, *, in_any_unit: bool = False) -> Ladder:
    """Default steps are whole, unless the levels are to be the same `in_any_unit` or all demand is below 1."""
    if (given := getattr(data, target)) is not None:
        return Ladder(given, 1, 0)
    for row in data.search:
        if row.target == target:
            return Ladder(row.min, row.step, math.floor((row.max - row.min) / row.step + _NUDGE))
    cover = {
        "finished_target": max(data.manufacturing_lead_time, data.remanufacturing_lead_time) + 1,
        "component_target": data.order_lead_time + 1,
        "returns_target": 2,
    }
    peak = max(period.demand for period in data.timeline)
    top = cover[target] * peak
    is_counted = data.whole_units or not peak or (peak >= 1 and not in_any_unit)
    step = round_step(max(is_counted, top / _MOST_STEPS[target]))
    steps = math.ceil(top / step - _NUDGE)
    unit = min(1, step)
    never_dispose = math.ceil((data.opening_returns + data.total("arrived")) / unit - _NUDGE) * unit
    is_needed = target == "returns_target" and never_dispose > step * steps
    return Ladder(0, step, steps, (float(never_dispose),) if is_needed else ())


def count_settings(resolved: Data) -> int:
    return math.prod(ladder(resolved, target).size for target in TARGETS)


def most_settings(data: Data) -> int:
    """The count at its highest, wherever between their ends a method takes the uncertain numbers."""
    ends = with_values(data, lambda number: number.points.lowest), with_values(data, lambda n: n.points.highest)
    count = 1
    for target in TARGETS:
        low, high = (ladder(end, target) for end in ends)
        # Just before the step grows, the ladder is as long as it may be.
        longest = high if low.step == high.step else high._replace(steps=_MOST_STEPS[target])
        count *= max(low.size, longest.size)
    return count
