"""How a method sees uncertainty. This is all that a model knows of the method it runs under."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from loopplan.fuzzy.numbers import Fuzzy, likely, planned
from loopplan.milp.linear import Amount
from loopplan.schema.uncertainty import with_values
from loopplan.solving.ledger import Pricing


@dataclass(frozen=True)
class Band:
    """What a plan may assume for an uncertain right-hand side.

    `least` and `most` are numbers. While a method searches for a degree, `floor` and `ceiling` narrow them and
    are expressions in that degree, as is `charged`, the level against which a shortfall is counted.
    """

    least: float
    most: float
    floor: Amount
    ceiling: Amount
    charged: Amount


class Outlook:
    """Every number at its most likely value. Methods override what they see differently."""

    # Whether the method trades the ends of the prices against each other. Spending more can then score better,
    # so a formulation may not rule a plan out merely for being dearer than another.
    weighs_risk = False

    @property
    def parameters(self) -> dict[str, float]:
        """What tells it from the same method's other outlooks, if a plan for one may not suit another."""
        return {}

    def value_of(self, number: Fuzzy) -> float:
        return likely(number)

    def lead_time_of(self, number: Fuzzy) -> float:
        return self.value_of(number)

    @property
    def views(self) -> Sequence[Pricing]:
        """A row that is uncertain on both sides holds once for each view."""
        return (planned,)

    @property
    def assured(self) -> Pricing:
        """The prices at which a floor under the objective must hold."""
        return planned

    def bands(self, field: str, series: str, numbers: Sequence[float], *, is_equality: bool) -> list[Band]:
        """A band for each period of a series of right-hand sides, which come from the data's `field`."""
        return [Band(number, number, number, number, number) for number in map(planned, numbers)]

    def settle(self, number: Fuzzy) -> float:
        """The value to plan with. What arrives within a period is there at its end, so lead times round up."""
        return math.ceil(self.lead_time_of(number) - 1e-9) if number.role.whole_periods else self.value_of(number)

    def resolve(self, data: Any) -> Any:
        return with_values(data, self.settle)
