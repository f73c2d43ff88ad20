"""Which settings to try: a grid of round levels, and more beyond and between them."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from loopplan.core.outlook import Outlook
from loopplan.fuzzy.numbers import planned
from loopplan.models.hybrid_inventory.levels import is_default, ladder, round_step
from loopplan.models.hybrid_inventory.requirements import Assessment, Tried
from loopplan.models.hybrid_inventory.schema import TARGETS, Data
from loopplan.models.hybrid_inventory.simulation import Settings, Trials, try_settings
from loopplan.solving.budget import Budget
from loopplan.solving.candidates import PRECISION, Column

# The share of the profit that is given up to keep the targets at round levels. Whole steps that are coarse only
# because the unit is large are worth nothing: the same request in a smaller unit would have finer ones.
_ROUND_LEVELS_WORTH, _WHOLE_STEPS_WORTH = 0.005, 1e-6
_WIDER_LEVELS, _COARSE_LEVELS = 8, 8
_STOCK_TARGETS = TARGETS[:2]
_STEPS_EACH_WAY = 5
_MOST_ROUNDS = 20
# Refining ends at steps of this share of the grid's.
_FINEST = 0.01


class _Best(NamedTuple):
    """`lacking` is by how much it misses the requirements."""

    trial: Trials
    lacking: float
    profit: float

    @property
    def levels(self) -> dict[str, float]:
        return {target: level.item() for target, level in self.trial.settings._asdict().items()}


class Search:
    def __init__(self, data: Data, policy: str, outlook: Outlook, budget: Budget) -> None:
        self._data, self._outlook, self._budget = data, outlook, budget
        self._try = functools.partial(try_settings, data, policy, budget=budget)
        self._ladders = {target: ladder(data, target) for target in TARGETS}
        self._free = [target for target in TARGETS if is_default(data, target)]
        self._is_coarse = any(ladder(data, each, in_any_unit=True) != self._ladders[each] for each in _STOCK_TARGETS)

    def run(self) -> tuple[Trials, Tried]:
        """The settings to choose from: the grid's, and the others too if they do clearly better."""
        grid = self._try(Settings.among(*(each.levels for each in self._ladders.values())))
        if not (self._free and grid.is_complete):
            return grid, Tried.of(grid)
        on_grid = self._best(grid)
        wider = self._try(Settings.among(*map(self._wider_levels, TARGETS)))
        # Far above the grid, `start_at_targets` buys the whole horizon's needs ahead, past every capacity.
        may_widen = on_grid.lacking or not self._data.start_at_targets
        others = on_grid.trial.joined(wider) if may_widen else on_grid.trial
        if self._is_coarse:
            fine = (ladder(self._data, target, in_any_unit=True).levels for target in _STOCK_TARGETS)
            others = others.joined(self._try(Settings.among(*fine, on_grid.trial.settings.returns_target)))
        rounds = [others, *self._refined(others, within_grid=not may_widen)]
        tried, best = Tried.of(grid.joined(rounds[-1]).joined(wider)), self._best(rounds[-1])
        is_complete = not self._budget.is_spent
        if not (stockpile := self._best(wider)).lacking and not may_widen and self._clearly_beats(stockpile, best):
            tried = tried._replace(stockpile=(stockpile.levels, stockpile.profit - best.profit))
        if self._clearly_beats(best, on_grid):
            roundest = next((each for each in rounds if not self._clearly_beats(best, self._best(each))), rounds[-1])
            grid, tried = grid.joined(roundest), tried._replace(left_grid=True)
        return dataclasses.replace(grid, is_complete=is_complete), tried

    def _clearly_beats(self, best: _Best, other: _Best) -> bool:
        worth = _WHOLE_STEPS_WORTH if self._is_coarse else _ROUND_LEVELS_WORTH
        return bool(other.lacking) or best.profit - other.profit > worth * abs(best.profit)

    def _best(self, trials: Trials) -> _Best:
        """Service comes before the least profit, and that before profit."""
        books = Assessment.of(self._data, self._outlook, trials)
        profit, (sales, least) = books.profit_at(planned), (books.shortfalls.sales, books.shortfalls.profit)
        among = sales <= sales.min() * (1 + PRECISION)
        among &= least <= least[among].min() + books.noise
        index = int((among & (profit >= profit[among].max() - books.noise)).argmax())
        return _Best(trials.only([index]), sales[index] + least[index], profit[index])

    def _wider_levels(self, target: str) -> Column:
        """Some of the grid's levels, and more up to one that never limits anything: all of the horizon's demand."""
        levels, step = self._ladders[target].levels, self._ladders[target].step
        some = np.union1d(levels[:: math.ceil(len(levels) / _COARSE_LEVELS)], levels[-1:])
        if target not in self._free or not 0 < levels[-1] < (ample := self._data.total("demand")):
            return some
        return np.union1d(some, _multiples(step, np.ceil(np.geomspace(levels[-1], ample, _WIDER_LEVELS) / step)))

    def _refined(self, trials: Trials, *, within_grid: bool) -> Iterator[Trials]:
        """All that was tried, after each round of ever finer levels around the best."""
        best, ladders = self._best(trials).levels, {target: self._ladders[target] for target in self._free}
        finest = {
            target: round_step(max(self._data.whole_units, _FINEST * each.step)) for target, each in ladders.items()
        }
        # A level beyond the grid has its neighbours far away.
        steps = {target: max(each.step, best[target] / _WIDER_LEVELS) for target, each in ladders.items()}
        has_settled = True
        for _ in range(_MOST_ROUNDS):
            if (has_settled and steps == finest) or self._budget.is_spent:
                return
            if has_settled:
                steps = {each: round_step(max(finest[each], step / _STEPS_EACH_WAY)) for each, step in steps.items()}
            levels = {target: np.array([level]) for target, level in best.items()}
            for target, step in steps.items():
                near = _multiples(step, round(best[target] / step) + np.arange(-_STEPS_EACH_WAY, _STEPS_EACH_WAY + 1))
                levels[target] = np.unique(near.clip(0, ladders[target].levels[-1] if within_grid else None))
            trials = trials.joined(self._try(Settings.among(*levels.values())))
            yield trials
            before, best = best, self._best(trials).levels
            # At the edge of these levels, the best may lie further on.
            has_settled = all(abs(best[each] - before[each]) < (_STEPS_EACH_WAY - 1) * steps[each] for each in steps)


def _multiples(step: float, counts: Iterable[float]) -> Column:
    return np.array([float(f"{step * count:.12g}") for count in counts])
