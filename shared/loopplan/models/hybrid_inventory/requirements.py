"""`service_level` and `min_profit`: which settings meet them, and what to say when none does."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loopplan.core.outlook import Outlook
from loopplan.fuzzy.numbers import likely
from loopplan.models.hybrid_inventory.flows import book_profit
from loopplan.models.hybrid_inventory.schema import Data
from loopplan.models.hybrid_inventory.simulation import Trials, top_up
from loopplan.solving.candidates import PRECISION, Column, Mask, priced
from loopplan.solving.diagnosis import Conflict, Diagnosis, Rule
from loopplan.solving.ledger import Ledger, Pricing
from loopplan.wording import counted, figure

# `explain` words both in full.
SERVICE_LEVEL = Rule("service_level", "Sales fall {short_by} units short.", is_demand=True)
MIN_PROFIT = Rule("min_profit", "Profit falls {short_by} short.")


class Tried(NamedTuple):
    """How many settings were tried, and the highest level of each target.

    A `stockpile` is a setting that was not adopted, with how much more it would earn.
    """

    settings: int
    highest: tuple[float, ...]
    left_grid: bool = False
    stockpile: tuple[dict[str, float], float] | None = None

    @classmethod
    def of(cls, trials: Trials) -> "Tried":
        return cls(len(trials.totals.sold), tuple(float(levels.max()) for levels in trials.settings))

    def __str__(self) -> str:
        finished, components, returns = map(figure, self.highest)
        return (
            f"{counted(self.settings, 'setting')} tried, with targets up to {finished} finished, "
            f"{components} components and {returns} returns."
        )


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

    def diagnosis(self, policy: str, tried: Tried, is_complete: bool) -> Diagnosis:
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
        return Diagnosis(remedies, f"No setting of the targets meets every requirement: {tried}{doubt}")


@dataclass(frozen=True)
class Assessment:
    """The books of some settings, and what each lacks. `noise` is how much of a profit is rounding."""

    ledger: Ledger
    shortfalls: Shortfalls
    noise: float

    @classmethod
    def of(cls, data: Data, outlook: Outlook, trials: Trials) -> "Assessment":
        ledger, sold = book_profit(data, top_up(data, trials.settings), trials.totals), trials.totals.sold
        profit, assured = (priced(ledger, "profit", pricing, count=len(sold)) for pricing in (likely, outlook.assured))
        noise = PRECISION * np.abs(profit).max()
        return cls(ledger, Shortfalls.of(data, sold, assured, noise), noise)

    def profit_at(self, pricing: Pricing) -> Column:
        return priced(self.ledger, "profit", pricing, count=len(self.shortfalls.sales))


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
