"""How a `lot_sizing` plan plays out. Only demand and prices can be uncertain, so every lot comes out as planned."""

import numpy as np

from loopplan.core.audit import Audit
from loopplan.core.futures import Futures
from loopplan.core.outlook import Outlook
from loopplan.core.stress import Played
from loopplan.models.lot_sizing.audit import replay
from loopplan.models.lot_sizing.schema import Data
from loopplan.solving.plan import Plan


def play(data: Data, plan: Plan, futures: Futures) -> Played:
    # Only the audit's books are wanted, not its verdict.
    replay(books := Audit(plan), data, Outlook())
    demand = np.zeros((1, 1, futures.count)) + futures.of(data.demand)
    short = np.maximum(0, demand - sum(row["good"] for row in plan.tables["assembly"]))
    return Played(books.ledger, [data.product], demand, short, unpriced=[True], has_periods=False)
