"""Ways to look rows up. A missing key reads as nothing, as a missing row does."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

from loopplan.fuzzy.numbers import add_up

R = TypeVar("R")
K = TypeVar("K", bound=Hashable)


def grouped(rows: Iterable[R], key: Callable[[R], K]) -> dict[K, list[R]]:
    groups: dict[K, list[R]] = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def totals(rows: Iterable[Any], key: Callable[[Any], K]) -> dict[K, float]:
    """The `quantity` of the rows with each key, added up as order lines are."""
    return defaultdict(float, {k: add_up(row.quantity for row in group) for k, group in grouped(rows, key).items()})
