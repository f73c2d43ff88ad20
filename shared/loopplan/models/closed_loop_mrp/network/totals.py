"""A plan's totals over the horizon. Every objective, shortfall and preference is a weighted sum of them."""

import math
from typing import Any, NamedTuple

import numpy as np

from loopplan.models.closed_loop_mrp.network.arrays import Vector
from loopplan.models.closed_loop_mrp.network.network import Network


class Totals(NamedTuple):
    """Amounts, the prices of those amounts, or their columns in a programme."""

    # By process.
    started: Any
    lots: Any
    early: Any  # each start times the periods that are left
    unfirm: Any  # short of firm orders
    # By item.
    stock: Any
    missing: Any  # from the safety stock
    overdue: Any
    # By queue.
    backlog: Any
    # By resource.
    overtime: Any
    idle: Any
    # By account.
    purchased: Any
    retired: Any
    recycled: Any

    @classmethod
    def by_subject(cls, processes: Any, items: Any, queues: Any, resources: Any, accounts: Any) -> "Totals":
        return cls._make([processes] * 4 + [items] * 3 + [queues] + [resources] * 2 + [accounts] * 3)

    @classmethod
    def counts(cls, network: Network) -> "Totals":
        subjects = network.processes, network.items, network.queues, network.resources, network.accounts
        return cls.by_subject(*map(len, subjects))

    @classmethod
    def split(cls, network: Network, flat: Any) -> "Totals":
        """Views of one long array."""
        return cls(*np.split(flat, np.cumsum(cls.counts(network))[:-1]))

    @classmethod
    def zeros(cls, network: Network) -> "Totals":
        return cls.split(network, np.zeros(sum(cls.counts(network))))

    @classmethod
    def columns(cls, network: Network) -> "Totals":
        return cls.split(network, np.arange(sum(cls.counts(network))))

    def flat(self) -> Vector:
        return np.concatenate(self)


class Charge(NamedTuple):
    """A price on one row of the totals, times a factor."""

    objective: str
    part: str
    price: float
    total: str
    row: int
    factor: float = 1


class Shortfalls(NamedTuple):
    """By how much a plan bends the three rules that may bend, in the order in which they matter."""

    firm_shortfall: float = 0
    overdue: float = 0
    safety_shortfall: float = 0

    @staticmethod
    def measures(network: Network) -> list[Vector]:
        """Each as weights on the totals."""
        firm, overdue, safety = (Totals.zeros(network) for _ in range(3))
        firm.unfirm[:], overdue.overdue[:], safety.missing[:] = 1, 1, network.items.is_floor_firm
        return [firm.flat(), overdue.flat(), safety.flat()]

    def compared_with(self, other: "Shortfalls") -> int:
        """Below 0 if these are the lesser, and 0 if they differ only by rounding."""
        for mine, theirs in zip(self, other, strict=True):
            if not math.isclose(mine, theirs, rel_tol=1e-7, abs_tol=1e-6) or bool(mine) != bool(theirs):
                return -1 if mine < theirs else 1
        return 0

    def but(self, tier: int, amount: float) -> "Shortfalls":
        """The rules before this one stay as they are, and those after it may bend without limit."""
        return Shortfalls._make([*self[:tier], amount, *BENDING[tier + 1 :]])


KEPT = Shortfalls()
BENDING = Shortfalls(np.inf, np.inf, np.inf)
