"""The values of a programme's columns in one plan."""

import numpy as np

from loopplan.figures import NOTHING, snapped
from loopplan.milp.linear import Amount, Linear
from loopplan.milp.matrix import Vector
from loopplan.milp.program import Milp, ValueOf


class Values:
    """The value of each column in one plan; called with an expression, its value."""

    def __init__(self, columns: list[float]) -> None:
        self.columns = columns

    def __call__(self, amount: Amount) -> float:
        if not isinstance(amount, Linear):
            return amount
        columns = self.columns
        return amount.constant + sum([value * columns[column] for column, value in amount.terms.items()])


def evaluator(values: Vector) -> ValueOf:
    return Values(values.tolist())


class PlanValues(Values):
    """A plan's values, with setups and peaks worked out from its quantities, since the solver may leave them slack."""

    def __init__(self, milp: Milp, values: Vector) -> None:
        self.milp = milp
        self.solved: list[float] = values.clip(milp.lower, milp.upper).tolist()
        super().__init__(np.clip([snapped(value) for value in self.solved], milp.lower, milp.upper).tolist())
        for column in sorted(milp.setups.keys() | milp.peaks.keys()):
            if column in milp.setups:
                self.columns[column] = float(self(milp.setups[column].quantity) > NOTHING)
            else:
                self.columns[column] = max(map(self, milp.peaks[column]))
