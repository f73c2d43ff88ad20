"""A table held by columns, so that a plan of a million rows is tidied, audited and kept at the cost of a few arrays."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loopplan.figures import tidied, tidy_array

Row = dict[str, Any]
Column = NDArray[Any]
# In a column that only some rows have, such as an order's supplier.
ABSENT: Any = object()


def objects(values: Iterable[Any]) -> Column:
    """A column of ids, or of anything else that numpy must not take apart."""
    return np.fromiter(values, object)


class Columns:
    """Iterating gives the rows. In a column of floats, NaN stands for null."""

    def __init__(self, columns: Mapping[str, Column]) -> None:
        self.columns = dict(columns)

    @classmethod
    def of(cls, rows: Iterable[Row]) -> "Columns":
        if isinstance(rows, Columns):
            return rows
        rows = list(rows)
        names = dict.fromkeys(name for row in rows for name in row)
        return cls({name: objects(row.get(name, ABSENT) for row in rows) for name in names})

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __getitem__(self, name: str) -> Column:
        return self.columns[name] if len(self) else np.zeros(0, int)

    def __iter__(self) -> Iterator[Row]:
        names, cells = list(self.columns), [_cells(column) for column in self.columns.values()]
        if any(column.dtype == object and ABSENT in column.tolist() for column in self.columns.values()):
            return ({n: cell for n, cell in zip(names, row) if cell is not ABSENT} for row in zip(*cells))  # noqa: B905
        return (dict(zip(names, row)) for row in zip(*cells))  # noqa: B905

    def figures(self, name: str) -> NDArray[np.float64]:
        """A column as numbers, with 0 for null."""
        return np.asarray(np.nan_to_num(self[name].astype(float)))

    def take(self, rows: Column) -> "Columns":
        return Columns({name: column[rows] for name, column in self.columns.items()})

    def tidied(self) -> "Columns":
        return Columns({name: _tidied(column) for name, column in self.columns.items()})


def _tidied(column: Column) -> Column:
    if column.dtype == float:
        return tidy_array(column)
    has_figures = column.dtype == object and any(issubclass(kind, float) for kind in set(map(type, column.tolist())))
    return objects(map(tidied, column)) if has_figures else column


def _cells(column: Column) -> list[Any]:
    """As JSON will show them: 3, not 3.0."""
    cells = column
    if column.dtype == float:
        is_whole = (column == np.round(column)) & (np.abs(column) < 2**62)
        cells = np.where(is_whole, column, 0).astype(np.int64).astype(object)
        cells[~is_whole] = column[~is_whole]
        cells[np.isnan(column)] = None
    return list(cells.tolist())
