"""What a solve found."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from loopplan.figures import NOTHING, snapped
from loopplan.milp.linear import Amount, Linear
from loopplan.milp.matrix import Vector
from loopplan.milp.model import Label, Milp, ValueOf
from loopplan.milp.status import Status


def _no_plan(quantity: Any) -> float:
    raise LookupError("This solve found no plan.")


@dataclass(frozen=True)
class Solution:
    """`value` gives any quantity of the problem in this plan. `bound` is a floor under the solve's target."""

    status: Status
    value: Callable[[Any], float] = _no_plan
    gap: float = math.inf
    bound: float = -math.inf
    choices: Mapping[Label, float] = dataclasses.field(default_factory=dict)

    @property
    def has_plan(self) -> bool:
        return self.status.has_plan

    def resting_on(self, *earlier: "Solution") -> "Solution":
        """A plan is proved only as far as the solves that led to it."""
        if not self.has_plan:
            return self
        is_proved = all(solve.status is Status.OPTIMAL for solve in (self, *earlier))
        gap = max(solve.gap for solve in (self, *earlier))
        return dataclasses.replace(self, status=Status.OPTIMAL if is_proved else Status.FEASIBLE, gap=gap)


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
