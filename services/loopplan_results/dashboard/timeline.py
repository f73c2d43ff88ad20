"""The rows of a trace as a tree of supplies, each with its place on an axis of periods."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from loopplan.solving.plan import Row

_SUPPLY = ("level", "item", "kind", "route", "order", "period", "due_period")
_MOST_TICKS = 6

# A planned order as the rows of a trace name it: its action, its item and the period of its start.
_Start = tuple[str, str, int | None]


@dataclass(eq=False)
class Step:
    """One supply, with as much of it as the trace is about."""

    row: Row
    quantity: float = 0
    uses: dict[_Start, None] = field(default_factory=dict)
    is_late: bool = False

    @property
    def start(self) -> _Start:
        return self.row["kind"], self.row["item"], self.row["period"]


_Ends = Callable[[Step], Iterable[_Start]]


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
    """Each supply is followed by what goes into it. Late are those that reach the customer after an item is `due`."""
    steps = _steps(rows)
    for step in (step for step in steps if step.row["level"] == 1):
        step.is_late = (step.row["due_period"] or 0) > due.get(step.row["item"], math.inf)
    return list(_in_tree(steps, lambda step: [step.start], lambda step: step.uses))


def steps_up(rows: Sequence[Row]) -> list[Step]:
    """Each supply is followed by what it goes into."""
    return list(_in_tree(_steps(rows), lambda step: step.uses, lambda step: [step.start]))


def _steps(rows: Sequence[Row]) -> list[Step]:
    steps: dict[tuple[Any, ...], Step] = {}
    for row in rows:
        step = steps.setdefault(tuple(row[name] for name in _SUPPLY), Step(row))
        step.quantity += row["quantity"]
        step.uses[row["for_kind"], row["for_item"], row["for_period"]] = None
    return list(steps.values())


def _in_tree(steps: list[Step], leads_to: _Ends, comes_from: _Ends) -> Iterator[Step]:
    """A step that follows several stands under the first. One that follows a recovery of another item stands last."""
    following, seen = defaultdict(list), set[Step]()
    for step in steps:
        for start in comes_from(step):
            following[step.row["level"], start].append(step)
    waiting = steps[::-1]
    while waiting:
        if (step := waiting.pop()) not in seen:
            seen.add(step)
            yield step
            waiting += reversed([each for start in leads_to(step) for each in following[step.row["level"] + 1, start]])
