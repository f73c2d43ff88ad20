"""The one lot rule. It serves products, materials and recovery alike, on numbers or on arrays of them."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from loopplan.figures import NOTHING

# Of a step or of a largest lot: what arithmetic may have added to a quantity that is a whole number of them.
_NOISE = 1e-9


class Sizing(NamedTuple):
    """The smallest and the largest lot, each a whole number of steps. A `step` of 0 allows any size between them."""

    least: Any
    step: Any
    most: Any

    @classmethod
    def of(cls, minimum: float, multiple: float, maximum: float = math.inf, *, whole: bool = False) -> "Sizing":
        # The first whole multiple of 2.5 is 5.
        step = float(Fraction(multiple or 1).limit_denominator(10**6).numerator) if whole else multiple
        if not step:
            return cls(minimum, 0.0, maximum)
        most = step * math.floor(maximum / step + _NOISE) if maximum < math.inf else maximum
        return cls(step * max(1, math.ceil(minimum / step - _NOISE)), step, most)

    def round_up(self, quantity: Any) -> Any:
        return self._rounded(quantity, np.ceil, -_NOISE)

    def round_down(self, quantity: Any) -> Any:
        return self._rounded(quantity, np.floor, _NOISE)

    def round_off(self, quantity: Any) -> Any:
        return self._rounded(quantity, np.round, 0)

    def _rounded(self, quantity: Any, to_whole: Any, give: float) -> Any:
        has_step = np.greater(self.step, 0)
        if not has_step.any():
            return quantity
        step = self.step + ~has_step
        return np.where(has_step, step * to_whole(quantity / step + give), quantity)

    def lots_in(self, quantity: Any) -> Any:
        """The fewest lots that add up to a quantity."""
        is_any = np.greater(quantity, NOTHING)
        if np.all(self.most == math.inf):
            return 1.0 * is_any
        return is_any * np.maximum(1, np.ceil(quantity / self.most - 100 * _NOISE))

    def covering(self, need: Any) -> Any:
        """The smallest sum of lots that meets a need."""
        quantity = self.round_up(need) * np.greater(need, NOTHING)
        return np.maximum(quantity, self.least * self.lots_in(quantity))

    def fitting(self, room: Any) -> Any:
        """The largest sum of lots that fits a finite room."""
        quantity = self.round_down(room) * np.greater(room, NOTHING)
        lots = self.lots_in(quantity)
        one_fewer = (lots - 1) * np.where(lots > 1, self.most, 0)
        return np.where(quantity >= lots * self.least * (1 - _NOISE), quantity, one_fewer)
