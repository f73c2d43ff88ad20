"""Slope scaling: a first plan from plain linear programmes, where a tight one is too slow.

Each setup is spread over the units of its lot as that lot last turned out. Small lots then look dear, and merge.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np

from loopplan.figures import NOTHING
from loopplan.milp.engine import run
from loopplan.milp.matrix import Matrix, Rows, Vector
from loopplan.milp.program import Milp
from loopplan.solving.budget import Budget


def merged_lots(milp: Milp, matrix: Matrix, values: Vector, budget: Budget) -> Iterator[dict[int, float]]:
    """The setups of each round, starting from a relaxation's values, until they no longer change."""
    setups = list(milp.setups.values())
    columns, least = np.fromiter(milp.setups, np.intp), np.array([setup.least for setup in setups])
    lots = Rows.of([setup.quantity <= 0 for setup in setups])
    rows, is_link = matrix.rows, np.zeros(len(matrix.rows), bool)
    is_link[[setup.row for setup in setups]] = True
    links = np.flatnonzero(is_link[rows.row] & np.isin(rows.column, columns))
    if not setups or len(links) != len(columns):
        return
    largest = -rows.coefficient[links]
    sizes, was_on = largest.copy(), None
    while True:
        made = lots.activity(values) - lots.ceiling
        is_on = made > NOTHING
        if was_on is not None and np.array_equal(is_on, was_on):
            return
        yield dict(zip(columns.tolist(), is_on.astype(float).tolist(), strict=True))
        if was_on is None:
            sizes = np.minimum(sizes, np.median(made[is_on]) if is_on.any() else sizes)
        sizes, was_on = np.where(is_on, made, sizes).clip(least, largest), is_on
        coefficient, upper = rows.coefficient.copy(), matrix.upper.copy()
        coefficient[links], upper[columns] = -sizes, largest / sizes
        scaled = dataclasses.replace(matrix, upper=upper, rows=dataclasses.replace(rows, coefficient=coefficient))
        if (found := run(scaled.without(milp.hints.strengthening).relaxed, budget).values) is None:
            return
        values = found
