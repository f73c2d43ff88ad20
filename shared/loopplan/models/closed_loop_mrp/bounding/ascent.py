"""Finding tolls at which the relaxation gives a high bound."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from loopplan.models.closed_loop_mrp.bounding.relaxation import Relaxation, Tolls
from loopplan.models.closed_loop_mrp.construction import prices as pricing
from loopplan.models.closed_loop_mrp.network.arrays import Grid, Vector
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.totals import Totals

# The first step's length, as a share of a toll's pace, and the number of steps after which it has halved.
_FIRST_STEP, _HALVES_AFTER = 0.2, 20
# The weight of the latest breach in its running mean, and in its running mean square.
_MEAN_RATE, _SQUARE_RATE = 0.3, 0.05


@dataclass
class _Toll:
    """It moves by the running mean of its own rule's breach, over the running root mean square.

    Subgradient steps of one length for all would not do: the rules have units of their own, and items differ a
    thousandfold. With `growth`, a toll that has risen moves faster, and so can reach a price far above its `pace`.
    """

    price: Grid
    pace: Any
    growth: Any = 2
    highest: Any = np.inf
    mean: Any = 0
    square: Any = 0

    def move(self, breach: Grid, step: int) -> None:
        self.mean += _MEAN_RATE * (breach - self.mean)
        self.square += max(1 / step, _SQUARE_RATE) * (breach**2 - self.square)
        length = _FIRST_STEP / (1 + step / _HALVES_AFTER) * (self.pace + self.growth * self.price)
        self.price = np.clip(self.price + length * self.mean / (np.sqrt(self.square) + 1e-9), 0, self.highest)


def bounds(course: Course, prices: Totals) -> Iterator[float]:
    """Without end: bounds on the plans that bend no rule more than this one does."""
    relaxation = Relaxation(course.network, prices, course.shortfalls)
    tolls = _first_tolls(relaxation, course)
    for step in itertools.count(1):
        bound, breaches = relaxation.solve(Tolls(*(toll.price for toll in tolls)))
        yield bound
        for toll, breach in zip(tolls, breaches, strict=True):
            toll.move(breach, step)


def _first_tolls(relaxation: Relaxation, course: Course) -> list[_Toll]:
    """In the order of `Tolls`. An item's tolls are measured by its holding cost, and a resource's by its items'."""
    network, prices, resources = relaxation.network, relaxation.prices, relaxation.network.resources
    usable, item = pricing.usable(network, prices), network.processes.item
    setups = np.bincount(item, prices.lots * course.totals.lots, len(network.items))
    full_cost = pricing.values(network, usable) + setups / np.maximum(1e-9, course.started_of_items)
    holding = np.where(prices.stock > 0, prices.stock, full_cost / (4 * network.periods))
    # An item that the plan never makes is in surplus, and worth nothing.
    value = pricing.values(network, usable, course.started_of_items > 0)
    stock = _stock_toll(relaxation, holding, value, full_cost)

    is_excused, prohibitive = relaxation.is_excused, 100 * (full_cost + holding * network.periods)[:, None]
    behind = _Toll(
        np.where(is_excused, 3 * holding[:, None], prohibitive), holding[:, None] * is_excused, 2 * is_excused
    )

    runs, is_limited = network.runs.arcs, relaxation.is_limited
    held = np.bincount(runs.target, (holding[item] * course.totals.started)[runs.source], len(resources))
    hourly = held / np.maximum(1e-9, course.run_time.sum(axis=1))
    most = np.where(np.isinf(resources.most_overtime), prices.overtime, np.inf)[:, None]
    load = _Toll(0.0 * is_limited, (hourly / 4 + prices.idle)[:, None], highest=np.where(is_limited, most, 0))
    idle = _Toll(prices.idle[:, None] * (course.idle > 0), prices.idle[:, None], 0, prices.idle[:, None] * is_limited)
    overdue = full_cost[network.queues.item].max(initial=0) * bool(course.shortfalls.overdue)
    return [stock, behind, load, idle, _Toll(np.array([overdue]), overdue / 10, 0.5)]


def _stock_toll(relaxation: Relaxation, holding: Vector, value: Vector, full_cost: Vector) -> _Toll:
    """The last period's toll makes an item worth its value. The others move holding cost from it to its parents."""
    periods, is_tolled = relaxation.network.periods, ~relaxation.is_returns[:, None]
    is_last = np.arange(periods) == periods - 1
    price = np.where(is_last, value[:, None], relaxation.prices.stock[:, None] / 4)
    return _Toll(price * is_tolled, (holding[:, None] + is_last * full_cost[:, None] / 20) * is_tolled, 1.5 * ~is_last)
