"""A filed table as a sequence that holds only a few of its pages at a time."""

import itertools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import overload

import orjson

from loopplan.desk.filing import PAGE_ROWS, page_name
from loopplan.solving.plan import Row

# From the names of parts, those of them that exist.
Fetch = Callable[[Collection[str]], Mapping[str, bytes]]

_PAGES_AT_ONCE = 5


class Rows(Sequence[Row]):
    """`numbers` are those of its rows in the whole table, and rise."""

    def __init__(self, fetch: Fetch, table: str, numbers: Sequence[int]) -> None:
        self._fetch, self._table, self._numbers = fetch, table, numbers

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, at: int) -> Row: ...
    @overload
    def __getitem__(self, at: slice) -> "Rows": ...
    def __getitem__(self, at: int | slice) -> "Row | Rows":
        if isinstance(at, slice):
            return Rows(self._fetch, self._table, self._numbers[at])
        return next(iter(Rows(self._fetch, self._table, [self._numbers[at]])))

    def __iter__(self) -> Iterator[Row]:
        for _, batch in itertools.groupby(self._numbers, lambda number: number // (PAGE_ROWS * _PAGES_AT_ONCE)):
            places = [divmod(number, PAGE_ROWS) for number in batch]
            names = {page: page_name(self._table, page) for page in dict(places)}
            pages = {name: orjson.loads(part) for name, part in self._fetch(names.values()).items()}
            yield from (pages[names[page]][row] for page, row in places)


def where(rows: Sequence[Row], is_wanted: Callable[[Row], bool]) -> Sequence[Row]:
    if not isinstance(rows, Rows):
        return list(filter(is_wanted, rows))
    numbers = list(itertools.compress(rows._numbers, map(is_wanted, rows)))
    return Rows(rows._fetch, rows._table, numbers)
