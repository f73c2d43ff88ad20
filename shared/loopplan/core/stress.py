"""How a plan fares over many futures: one yardstick for every model and method."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loopplan.core.futures import Draws, Futures
from loopplan.figures import NOTHING
from loopplan.solving.ledger import Ledger
from loopplan.solving.plan import Plan

_MOST_RISKS = 20


@dataclass(frozen=True)
class Played:
    """What a plan's orders come to in some futures. The ledger's quantities are by future.

    `demand` and `short` are by item, period and future. What is short at the end of a period counts as late for that
    period's demand first, since earlier customers are served first. `unpriced` marks the items whose shortage is free.
    """

    ledger: Ledger
    items: Sequence[str]
    demand: Draws
    short: Draws
    unpriced: Sequence[bool]
    has_periods: bool = True
    # The request wants nothing owed at the end, so what is still owed then has yet to be made and paid for.
    must_catch_up: bool = False


# All that a model says of uncertainty's effects.
Play = Callable[[Plan, Futures], Played]


class Stress:
    """The figures of one plan, to which futures are added a batch at a time."""

    def __init__(self, objectives: Sequence[str]) -> None:
        self._figures: dict[str, list[Draws]] = {name: [] for name in (*objectives, "service_level", "is_short")}
        self._objectives = objectives
        self._places: list[tuple[str, int | None]] = []
        self._times_short: Any = 0
        self._units_short: Any = 0
        self.leaves_shortage_out = False
        self.leaves_work_undone = False

    def add(self, played: Played, futures: Futures) -> None:
        short = np.where(played.short > NOTHING * np.maximum(1, played.demand), played.short, 0)
        late, wanted = np.minimum(short, played.demand).sum(axis=(0, 1)), played.demand.sum(axis=(0, 1))
        figures = {name: played.ledger.total(name, futures.of) for name in self._objectives}
        figures |= {"service_level": 1 - late / np.maximum(wanted, NOTHING), "is_short": short.any(axis=(0, 1))}
        for name, values in figures.items():
            self._figures[name].append(np.zeros(futures.count) + values)
        self.leaves_shortage_out |= bool(short[np.array(played.unpriced, bool)].any())
        self.leaves_work_undone |= played.must_catch_up and bool(short[:, -1].any())
        # An item may have several rows, one for each weight of its customers.
        items, row_of = np.unique(np.array(played.items, object), return_inverse=True)
        short = _by_item(short, row_of, len(items))
        periods: list[int | None] = [*range(1, short.shape[1] + 1)] if played.has_periods else [None]
        self._places = self._places or [(item, period) for item in items.tolist() for period in periods]
        self._times_short = self._times_short + (short > 0).sum(axis=2).ravel()
        self._units_short = self._units_short + short.sum(axis=2).ravel()

    def draws(self, figure: str) -> Draws:
        """Of an objective, or of `service_level`."""
        return np.concatenate(self._figures[figure])

    def mean(self, figure: str) -> float:
        return float(self.draws(figure).mean())

    def as_dict(self, *, with_risks: bool = True) -> dict[str, Any]:
        samples = len(self.draws("is_short"))
        summary = {
            "samples": samples,
            "objectives": {name: _spread(self.draws(name)) for name in self._objectives},
            "service_level": _spread(self.draws("service_level")),
            "shortage_chance": self.mean("is_short"),
        }
        return summary | {"risks": self._risks(samples)} if with_risks else summary

    def _risks(self, samples: int) -> list[dict[str, Any]]:
        largest = np.argsort(-self._units_short, kind="stable")[:_MOST_RISKS]
        return [
            dict(zip(("item", "period"), self._places[cell], strict=True))
            | {
                "chance": float(self._times_short[cell] / samples),
                "mean_short": float(self._units_short[cell] / samples),
            }
            for cell in largest
            if self._times_short[cell]
        ]


def standard_error(draws: Draws) -> float:
    """Of their mean."""
    return float(draws.std(ddof=1)) / math.sqrt(len(draws)) if len(draws) > 1 else 0


def _spread(draws: Draws) -> dict[str, float]:
    p5, p50, p95 = np.percentile(draws, [5, 50, 95]).tolist()
    return {"mean": float(draws.mean()), "standard_error": standard_error(draws), "p5": p5, "p50": p50, "p95": p95}


def _by_item(short: Draws, row_of: NDArray[np.intp], items: int) -> Draws:
    if items == len(row_of):
        return short[np.argsort(row_of)]
    added = np.zeros((items, *short.shape[1:]))
    np.add.at(added, row_of, short)
    return added
