"""`service_level` and `min_profit`: which settings meet them, and what to say when none does."""

import math
from dataclasses import dataclass

import numpy as np

from loopplan.models.hybrid_inventory.schema import Data
from loopplan.solving.candidates import PRECISION, Column, Mask
from loopplan.solving.diagnosis import Conflict, Diagnosis, Rule
from loopplan.wording import figure

# `explain` words both in full.
SERVICE_LEVEL = Rule("service_level", "Sales fall {short_by} units short.", is_demand=True)
MIN_PROFIT = Rule("min_profit", "Profit falls {short_by} short.")


@dataclass(frozen=True)
class Shortfalls:
    """How far each setting is below the sales and the profit required."""

    sales: Column
    profit: Column

    @classmethod
    def of(cls, data: Data, sold: Column, assured_profit: Column, noise: float) -> "Shortfalls":
        """A profit within `noise` of the least allowed is enough."""
        demand = data.total("demand")
        sales = data.service_level * demand - sold
        profit = (-math.inf if data.min_profit is None else data.min_profit) - assured_profit
        return cls(np.where(sales > PRECISION * demand, sales, 0), np.where(profit > noise, profit, 0))

    @property
    def are_none(self) -> Mask:
        are_none: Mask = (self.sales == 0) & (self.profit == 0)
        return are_none

    def diagnosis(self, policy: str, is_complete: bool) -> Diagnosis:
        """Lower either requirement alone if that would do, else both, keeping as much of the service as possible."""

        def least(rule: Rule, shortfall: Column) -> Conflict:
            return Conflict.of(rule, float(shortfall.min()), policy=policy)

        remedies = [
            [least(rule, own[other == 0])]
            for rule, own, other in ((SERVICE_LEVEL, self.sales, self.profit), (MIN_PROFIT, self.profit, self.sales))
            if not other.all()
        ]
        if not remedies:
            serves_most = np.isclose(self.sales, self.sales.min(), rtol=PRECISION, atol=0)
            remedies = [[least(SERVICE_LEVEL, self.sales), least(MIN_PROFIT, self.profit[serves_most])]]
        doubt = "" if is_complete else " Time ran out, so these figures rest on only some of the settings."
        return Diagnosis(remedies, f"No setting of the targets meets every requirement.{doubt}")


def explain(data: Data, conflict: Conflict) -> Conflict:
    """Restate a shortfall in the unit of its field, with the most that can be reached."""
    required, short_by = getattr(data, conflict.rule), conflict.short_by
    is_share = conflict.rule == SERVICE_LEVEL.name
    if is_share:
        short_by /= data.total("demand")
    reachable = required - short_by
    was, most = (f"{round(level, 9) + 0.0:.6g}" if is_share else figure(level) for level in (required, reachable))
    message = (
        f"Under {conflict.keys['policy']}, {conflict.rule} would have to fall from {was} to {most}, "
        "the most that can be reached."
    )
    return Conflict(conflict.rule, {**conflict.keys, "reachable": reachable}, short_by, message)
