"""The orders of one plan against those of an earlier one: added, moved, resized and dropped."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from loopplan.figures import tidy
from loopplan.schema.rows import grouped
from loopplan.solving.plan import Row
from loopplan.wording import figure

DIFFERENCES = ("added", "moved", "resized", "dropped")
# Orders that agree in these may be one order, at another time or of another size.
_SUBJECT = ("action", "item", "route", "supplier", "quality")


class _Start(NamedTuple):
    """All lots of one subject that start in a period."""

    period: int | None
    date: str | None
    quantity: float


_Pair = tuple[_Start | None, _Start | None]


def order_differences(before: Iterable[Row], after: Iterable[Row]) -> list[Row]:
    """The earliest first."""
    old, new = _starts(before), _starts(after)
    rows = [
        _row(subject, *pair) for subject in old | new for pair in _paired(old.get(subject, []), new.get(subject, []))
    ]
    return sorted(rows, key=_first_period)


def _starts(orders: Iterable[Row]) -> dict[tuple[Any, ...], list[_Start]]:
    totals: dict[tuple[Any, ...], dict[Any, float]] = defaultdict(lambda: defaultdict(float))
    for order in orders:
        totals[tuple(map(order.get, _SUBJECT))][order["release_period"], order.get("release_date")] += order["quantity"]
    return {
        subject: [_Start(period, date, tidy(total)) for (period, date), total in own.items()]
        for subject, own in totals.items()
    }


def _paired(old: list[_Start], new: list[_Start]) -> Iterator[_Pair]:
    """Those of one period, then those of one size. If one is left of each plan, it has moved and changed in size."""
    same = set(map(_as_shown, old)) & set(map(_as_shown, new))
    old, new = ([start for start in starts if _as_shown(start) not in same] for starts in (old, new))
    yield from _take_alike(old, new, lambda start: start[:2])
    yield from _take_alike(old, new, lambda start: figure(start.quantity))
    if len(old) == len(new) == 1:
        yield old[0], new[0]
    else:
        yield from [*((start, None) for start in old), *((None, start) for start in new)]


def _as_shown(start: _Start) -> tuple[Any, ...]:
    """A difference in digits that a planner is not shown is none."""
    return start.period, start.date, figure(start.quantity)


def _take_alike(old: list[_Start], new: list[_Start], likeness: Callable[[_Start], Any]) -> Iterator[_Pair]:
    """Each pair leaves the lists. Of several that are alike, the nearest in time are paired first."""
    alike = grouped(new, likeness)
    pairs = [(one, other) for one in old for other in alike[likeness(one)]]
    for one, other in sorted(pairs, key=lambda pair: abs((pair[0].period or 0) - (pair[1].period or 0))):
        if one in old and other in new:
            old.remove(one)
            new.remove(other)
            yield one, other


def _row(subject: tuple[Any, ...], old: _Start | None, new: _Start | None) -> Row:
    difference = "added" if not old else "dropped" if not new else "resized" if old[:2] == new[:2] else "moved"
    row = {"difference": difference} | {name: each for name, each in zip(_SUBJECT, subject, strict=True) if each}
    for side, start in (("old", old), ("new", new)):
        row |= {f"{side}_{name}": getattr(start, name, None) for name in _Start._fields}
    return row


def _first_period(row: Row) -> int:
    return min(filter(None, (row["old_period"], row["new_period"])), default=0)
