"""Trying plans against the same sampled futures, within a share of the time limit."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from loopplan.core.futures import Sampler
from loopplan.core.model import Model
from loopplan.core.stress import Stress
from loopplan.schema.columns import count, share
from loopplan.schema.records import Record
from loopplan.schema.uncertainty import uncertain_numbers
from loopplan.solving.plan import Plan

_SHARE_OF_LIMIT = 0.1
# Each plan keeps a few figures for each future.
_MOST_FIGURES = 5_000_000
# Futures in one batch, times the model's size. That keeps a batch to a few hundred megabytes.
_MOST_CELLS = 30_000_000
_FIRST_BATCH, _WIDEST_BATCH = 16, 5000
# Seconds for each unit of a model's size: to make ready, and for each future. Both are about twice what is usual.
_TO_PREPARE, _TO_PLAY = 2e-6, 5e-8
_LEAST_SECONDS = 0.05
# A batch may take a little longer than foreseen, and the summaries are still to come.
_MARGIN = 0.8


@dataclass(frozen=True, kw_only=True)
class StressOptions(Record):
    samples: int = count("Futures to try the plan against. 0 turns that off. With too little time, fewer are.", 1000)
    seed: int = count("The same seed gives the same futures to every method.", 0)
    correlation: float = share("Among the numbers of one column. 1 means that all of demand is high together.", 0)


class Trial:
    def __init__(self, model: Model, data: Any, options: StressOptions, limit: float, stop: threading.Event) -> None:
        self._model, self._data, self._options, self._stop = model, data, options, stop
        self.has_uncertainty = next(uncertain_numbers(data), None) is not None
        self.is_wanted = self.has_uncertainty and options.samples > 0
        self._seconds, self._spent = _SHARE_OF_LIMIT * limit, 0.0
        self._size = max(1, model.size(data)) if self.is_wanted else 0

    @property
    def is_possible(self) -> bool:
        """Making ready cannot be interrupted, so it is not begun if it would overrun."""
        return self.is_wanted and self._size * _TO_PREPARE <= self._seconds

    def seconds_for(self, plans: int) -> float:
        """What the search should leave."""
        needed = self._size * _TO_PREPARE + plans * (_LEAST_SECONDS + self._size * self._options.samples * _TO_PLAY)
        return min(self._seconds, needed) if self.is_possible else 0

    def of(self, plans: Sequence[Plan]) -> list[Stress]:
        """Every plan gets the same futures, so that they can be compared. Empty if there is no time for that."""
        if not (self.is_possible and plans):
            return []
        started = time.monotonic()
        stresses = self._play(plans, started + self._seconds - self._spent)
        self._spent += time.monotonic() - started
        return stresses

    def _play(self, plans: Sequence[Plan], deadline: float) -> list[Stress]:
        play = self._model.player(self._data)
        sampler = Sampler(self._data, self._options.seed, self._options.correlation)
        stresses = [Stress([objective.name for objective in self._model.objectives]) for _ in plans]
        left = min(self._options.samples, _MOST_FIGURES // (len(plans) * (len(self._model.objectives) + 2)))
        widest = max(2, min(_WIDEST_BATCH, _MOST_CELLS // self._size))
        batch, is_first = min(left, widest, _FIRST_BATCH), True
        while batch:
            started, futures = time.monotonic(), sampler.draw(batch)
            for done, (plan, stress) in enumerate(zip(plans, stresses, strict=True), 1):
                stress.add(play(plan, futures), futures)
                ends_at = started + (time.monotonic() - started) * len(plans) / done
                if is_first and done < len(plans) and ends_at > deadline:
                    return []
            left, is_first = left - batch, False
            batches_left = _MARGIN * (deadline - time.monotonic()) / max(time.monotonic() - started, 1e-6)
            batch = 0 if batches_left < 1 or self._stop.is_set() else min(left, widest, int(batch * batches_left))
        return stresses
