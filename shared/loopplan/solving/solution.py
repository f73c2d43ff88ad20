"""What a solve found."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from loopplan.solving.status import Status


def _no_plan(quantity: Any) -> float:
    raise LookupError("This solve found no plan.")


@dataclass(frozen=True)
class Solution:
    """`value` gives any quantity of the problem in this plan. `bound` is a floor under the solve's target.

    `shortfalls` say how far the plan bends the rules that may bend, in the order in which they matter.
    """

    status: Status
    value: Callable[[Any], float] = _no_plan
    gap: float = math.inf
    bound: float = -math.inf
    choices: Mapping[Any, float] = dataclasses.field(default_factory=dict)
    shortfalls: tuple[float, ...] = ()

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
