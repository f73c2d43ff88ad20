"""The first step of a search: constructed plans, for as long as they get better."""

import itertools
import time
from collections.abc import Iterator

import numpy as np

from loopplan.models.closed_loop_mrp.network.arrays import Vector
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.totals import Totals
from loopplan.models.closed_loop_mrp.search.standing import Standing
from loopplan.solving.budget import Budget

# The first plans are lot for lot, and cost several times more in setups than the next. So those next ones are worth
# time that was meant for later solves, if the job has this many times the last pass's seconds left.
_ESSENTIAL, _ROOM_TO_BORROW = 3, 15
_BLENDS = 8
_PASSES_FOR_A_BLEND = 3


def construct(standing: Standing, budget: Budget, patience: int) -> None:
    """Until `patience` passes in a row bring nothing. There is one plan even if no time is left."""
    aim = standing.aim
    if aim.weights[1:].any() and standing.course:
        _construct_blends(standing, budget)
        return
    prices = aim.weights[0] if aim.weights[0].any() else aim.signs @ aim.weights
    if prices.tobytes() not in standing.memory.constructed or not standing.course:
        standing.memory.constructed.add(prices.tobytes())
        fruitless = 0
        for course in _plans(standing, prices, budget, _ESSENTIAL):
            before, value = standing.course, standing.value
            is_cheaper = standing.offer(course) and value - standing.value > standing.job.gap * abs(standing.value)
            bends_less = standing.course is course and (
                not before or sum(course.shortfalls) < 0.95 * sum(before.shortfalls)
            )
            fruitless = 0 if is_cheaper or bends_less else fruitless + 1
            if fruitless > patience or standing.is_proved:
                break
    if aim.weights[1:].any():
        _construct_blends(standing, budget)


def _plans(standing: Standing, prices: Vector, budget: Budget, essential: int = 1) -> Iterator[Course]:
    """As many as there is time for, judging by how long the last one took. The `essential` ones may borrow time."""
    constructor = standing.memory.constructor
    by_total, started = Totals.split(constructor.network, prices), time.monotonic()
    for number, course in enumerate(constructor.plans(by_total), 1):
        seconds, started = time.monotonic() - started, time.monotonic()
        yield course
        may_borrow = number < essential and budget.whole.seconds_left > _ROOM_TO_BORROW * seconds
        if budget.seconds_left < seconds / 2 and not may_borrow:
            return


def _construct_blends(standing: Standing, budget: Budget) -> None:
    """Construction needs prices, where a method gives holds and goals. So each of their rows gets a weight.

    A row's weight rises if the last plan was worse in it than the best one may be, and falls if not, by ever less.
    """
    aim, weights = standing.aim, np.ones(len(standing.aim.weights))
    for blend in range(1, _BLENDS + 1):
        assert standing.course and standing.verdict  # noqa: PT018
        if budget.is_spent or standing.is_proved:
            return
        sizes = np.abs(aim.weights) @ standing.course.totals.flat()
        sizes = np.where(sizes > 0, sizes, np.abs(aim.weights).max(axis=1) + (sizes == 0) * 1e-30)
        prices, extras = (aim.signs * weights / sizes) @ aim.weights, standing.verdict.extras
        for course in itertools.islice(_plans(standing, prices, budget), 2 + _PASSES_FOR_A_BLEND):
            standing.offer(course)
        weights[1:] *= np.where(aim.excess(course, extras)[1:] > 0, 8 ** (1 / blend), 8 ** (-1 / blend))
