"""The rows of a trace as a tree of supplies, each with its place on an axis of periods."""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from loopplan.schema.rows import grouped
from loopplan.solving.plan import Row

# A supply stands under each that it goes into, and so a deep bill of materials with shared parts multiplies them.
MOST_STEPS = 20_000
_MOST_TICKS = 6
_SUPPLY = ("level", "item", "kind", "route", "order", "period", "due_period")


class Step(NamedTuple):
    """A supply, with as much of it as the trace is about."""

    row: Row
    quantity: float
    is_late: bool = False  # it reaches the customer late, or goes into what does


class Axis(NamedTuple):
    first: int
    last: int

    @classmethod
    def over(cls, steps: Sequence[Step], more: Collection[int] = ()) -> "Axis":
        periods = [*more, *filter(None, (step.row[end] for step in steps for end in ("period", "due_period")))]
        return cls(min(periods, default=1), max(periods, default=1))

    def at(self, period: int) -> str:
        """The middle of a period, as a share of the width."""
        return f"{100 * (period - self.first + 0.5) / (self.last - self.first + 1):.2f}%"

    @property
    def ticks(self) -> range:
        step = math.ceil((self.last - self.first + 1) / _MOST_TICKS)
        return range(self.first + (step - 1) // 2, self.last + 1 - (step - 1) // 2, step)


def steps_down(rows: Sequence[Row], due: Mapping[str, int]) -> list[Step]:
    """Each supply is followed by what goes into that much of it. `due` has the late items, with their periods.

    What comes late is first.
    """
    inputs, whole = grouped(rows, lambda row: (row["level"] - 1, _start(row, "for_"))), defaultdict[Any, float](float)
    for row in rows:
        whole[row["level"], _start(row)] += row["quantity"]

    def walk(waiting: list[Step]) -> Iterator[Step]:
        while waiting:
            yield (step := waiting.pop())
            start = step.row["level"], _start(step.row)
            share = step.quantity / whole[start]
            waiting += (Step(row, share * row["quantity"], step.is_late) for row in reversed(inputs[start]))

    first = [
        Step(row, quantity, is_late=(row["due_period"] or 0) > due.get(row["item"], math.inf))
        for row, quantity, _ in _merged([row for row in rows if row["level"] == 1])
    ]
    return list(itertools.islice(walk(sorted(first, key=lambda step: not step.is_late)[::-1]), MOST_STEPS))


def steps_up(rows: Sequence[Row]) -> list[Step]:
    """Each supply is followed by what it goes into. One that several go into stands under the first of them."""
    uses, steps = grouped(rows, _supply), _merged(rows)
    outputs, ordered = grouped(steps, lambda step: (step.row["level"] - 1, _start(step.row))), dict[Any, Step]()
    waiting = steps[::-1]
    while waiting:
        step = waiting.pop()
        if (supply := _supply(step.row)) not in ordered:
            ordered[supply] = step
            waiting += reversed([each for row in uses[supply] for each in outputs[row["level"], _start(row, "for_")]])
    return list(ordered.values())


def _merged(rows: Sequence[Row]) -> list[Step]:
    return [Step(own[0], sum(row["quantity"] for row in own)) for own in grouped(rows, _supply).values()]


def _supply(row: Row) -> tuple[Any, ...]:
    return tuple(row[name] for name in _SUPPLY)


def _start(row: Row, side: str = "") -> tuple[Any, ...]:
    """The planned order that a row comes from, or goes into. A recovery gives other items than its own."""
    kind, item, route, period = (row[side + name] for name in ("kind", "item", "route", "period"))
    return kind, item if kind in ("make", "buy") else None, route, period
