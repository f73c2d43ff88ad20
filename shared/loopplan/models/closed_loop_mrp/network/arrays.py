"""A network's tables are arrays with a row for each item, process or resource. Periods run across, from 0."""

import dataclasses
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Grid = NDArray[np.float64]  # a row for each subject, and a column for each period
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    """A dataclass whose fields are arrays of equal length."""

    def __len__(self) -> int:
        return len(getattr(self, dataclasses.fields(self)[0].name))

    def take(self, rows: Indices | Mask, periods: slice = slice(None), **changes: Any) -> Self:
        columns = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        kept = {name: column[rows, periods] if column.ndim == 2 else column[rows] for name, column in columns.items()}
        return type(self)(**kept | changes)


def before(grid: Grid, opening: Vector | float = 0) -> Grid:
    """Each figure as it stood a period earlier."""
    earlier = np.empty_like(grid)
    earlier[:, 0], earlier[:, 1:] = opening, grid[:, :-1]
    return earlier


def increments(running: Grid) -> Grid:
    return running - before(running)


def from_now_on(grid: Grid) -> Grid:
    """The sum over each period and all later ones."""
    return grid[:, ::-1].cumsum(axis=1)[:, ::-1]


def least_from_now_on(grid: Grid) -> Grid:
    return np.minimum.accumulate(grid[:, ::-1], axis=1)[:, ::-1]


def most_so_far(grid: Grid) -> Grid:
    return np.maximum.accumulate(grid, axis=1)


def shifted(grid: Grid, lags: Indices, fill: float = 0) -> Grid:
    """Each row moved later by its own lag, or earlier by a negative one."""
    source = np.arange(grid.shape[1]) - lags[:, None]
    inside = (source >= 0) & (source < grid.shape[1])
    return np.where(inside, np.take_along_axis(grid, source * inside, axis=1), fill)


def summed(grid: Grid, groups: Indices, count: int) -> Grid:
    """The rows added up by group."""
    periods = grid.shape[1]
    cells = (groups[:, None] * periods + np.arange(periods)).ravel()
    return np.bincount(cells, grid.ravel(), count * periods).astype(float).reshape(count, periods)


def folded(how: np.ufunc, values: NDArray[Any], groups: Indices, count: int, empty: float) -> Grid:
    """The least or the greatest of each group's rows."""
    result = np.full((count, *values.shape[1:]), float(empty))
    if len(groups):
        order = np.argsort(groups, kind="stable")
        present, firsts = np.unique(groups[order], return_index=True)
        result[present] = how.reduceat(values[order], firsts)
    return result


def ranks_within(groups: Indices) -> Indices:
    """For each entry, how many earlier ones are in its group."""
    order = np.argsort(groups, kind="stable")
    ranks = np.empty(len(groups), np.intp)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return ranks
