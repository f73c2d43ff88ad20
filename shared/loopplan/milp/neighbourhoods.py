"""Which choices to free together when improving a plan. All that is known of a model here is its labels and rows."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from loopplan.milp.matrix import Indices, Mask, Rows, Vector
from loopplan.milp.program import Milp


@dataclass
class Neighbourhood:
    """One way of picking choices, with a size that follows how hard its subproblems turn out to be."""

    pick: Callable[[int], Indices]
    largest: float
    size: float = 30
    gain: float = 0
    seconds: float = 0
    tries: int = 0

    def learn(self, gain: float, seconds: float, easy: float) -> None:
        """Keep subproblems as large as can be solved in about `easy` seconds."""
        growth = 0.85 if seconds > easy else 1.2 if seconds < easy / 3 else 1 if gain else 1.05
        self.size = min(self.largest, max(6, self.size * growth))
        self.gain, self.seconds, self.tries = 0.7 * self.gain + gain, 0.7 * self.seconds + seconds, self.tries + 1


class Surroundings:
    """The quantities near some choices. In a large problem the others are held too, to keep subproblems small."""

    _LEAST_COLUMNS = 700
    # A row that is longer, such as a shared capacity, makes everything near everything.
    _LONGEST_ROW = 40

    def __init__(self, rows: Rows, columns: int, choices: Indices) -> None:
        self.links = rows.only(rows.sums(np.ones(len(rows.row))) <= self._LONGEST_ROW)
        self.columns, self.per_choice = columns, columns / len(choices)
        # What no short row leads to, such as overtime, serves all choices alike and always stays free.
        self.common = ~self._grown(choices, columns)

    def of(self, freed: Indices) -> Mask:
        wanted = max(self._LEAST_COLUMNS, 3 * self.per_choice * len(freed))
        return (
            np.ones(self.columns, bool)
            if self.columns < max(3000, 2.5 * wanted)
            else self._grown(freed, wanted) | self.common
        )

    def _grown(self, seeds: Indices, wanted: float) -> Mask:
        near = np.zeros(self.columns, bool)
        near[seeds] = True
        reached = 0
        while reached < (reached := int(near.sum())) < wanted:
            touched = self.links.sums(near[self.links.column].astype(float)) > 0
            near[self.links.column[touched[self.links.row]]] = True
        return near


class Neighbourhoods:
    """Windows of periods, groups of related items, and blocks of both."""

    def __init__(self, milp: Milp, rows: Rows, open_columns: Indices) -> None:
        self.random = np.random.default_rng(0)
        self.columns = open_columns
        labels = [milp.labels[column] for column in open_columns.tolist()]
        numbers = {item: number for number, item in enumerate(dict.fromkeys(label.item for label in labels))}
        self.item = np.array([numbers[label.item] for label in labels])
        self.period = np.array([label.period or 0 for label in labels])
        self.items, self.periods = len(numbers), np.unique(self.period)
        self.kinship = self._kinship(milp, rows)
        self.surroundings = Surroundings(rows, len(milp.lower), open_columns)
        self._sweep = 0
        picks = [self._window] if len(self.periods) > 1 else []
        picks += [self._group] if self.items > 1 else []
        picks += [self._block] if len(picks) == 2 and self.items > 4 else []
        self.kinds = [Neighbourhood(pick, largest=0.75 * len(open_columns)) for pick in picks]

    def choose(self) -> Neighbourhood | None:
        """Mostly what has lately gained the most in a second, but every kind gets its turn."""
        if not self.kinds:
            return None
        rates = np.array([kind.gain / kind.seconds if kind.tries else math.inf for kind in self.kinds])
        if math.isinf(rates.max()):
            return self.kinds[int(rates.argmax())]
        odds = rates + 0.25 * rates.max() + 1e-12
        return self.kinds[self.random.choice(len(odds), p=odds / odds.sum())]

    def _window(self, size: int) -> Indices:
        """Sweeps the horizon in overlapping steps."""
        width = max(1, round(size * len(self.periods) / len(self.columns)))
        if self._sweep + width // 2 >= len(self.periods):
            self._sweep = -int(self.random.integers(width // 2 + 1))
        first, self._sweep = self._sweep, self._sweep + max(1, width // 2)
        inside = np.isin(self.period, self.periods[max(0, first) : first + width])
        return self._by_kinship(inside, size) if width == 1 else self.columns[inside]

    def _group(self, size: int) -> Indices:
        longest = size * self.items / len(self.columns) * len(self.periods)
        return self._by_kinship(self._random_window(max(1, int(longest))), size)

    def _block(self, size: int) -> Indices:
        width = math.sqrt(size * self.items * len(self.periods) / len(self.columns)) * self.random.uniform(0.6, 1.4)
        return self._by_kinship(self._random_window(max(2, round(width))), size)

    def _random_window(self, width: int) -> Mask:
        width = min(width, len(self.periods))
        first = int(np.clip(self.random.integers(-width // 2, len(self.periods)), 0, len(self.periods) - width))
        return np.isin(self.period, self.periods[first : first + width])

    def _by_kinship(self, inside: Mask, size: int) -> Indices:
        """Grow a group from one item, each time by an item that shares rows with those already in it."""
        counts = np.bincount(self.item[inside], minlength=self.items)
        pull, chosen = np.full(self.items, 1e-6), np.zeros(self.items, bool)
        while counts[chosen].sum() < size and (odds := pull * ~chosen * (counts > 0)).any():
            item = self.random.choice(self.items, p=odds / odds.sum())
            chosen[item] = True
            pull += self._pull_of(item)
        freed: Indices = self.columns[inside & chosen[self.item]]
        return freed

    def _pull_of(self, item: int) -> Vector:
        pull = np.zeros(self.items)
        for family in self.kinship[item]:
            pull[family] += 1 / len(family) ** 2
        return pull

    def _kinship(self, milp: Milp, rows: Rows) -> dict[int, list[Indices]]:
        """For each item, the sets of items that it meets in a row, as a part meets its parents in its balance."""
        owner = np.full(len(milp.lower), -1)
        for column, item in zip(self.columns.tolist(), self.item.tolist(), strict=True):
            owner[[column, *(milp.setups[column].quantity.terms if column in milp.setups else ())]] = item
        members = defaultdict(set)
        owned = owner[rows.column] >= 0
        for row, item in zip(rows.row[owned].tolist(), owner[rows.column[owned]].tolist(), strict=True):
            members[row].add(item)
        kinship = defaultdict(list)
        for family in sorted({tuple(sorted(items)) for items in members.values() if len(items) > 1}):
            indices = np.array(family)
            for item in family:
                kinship[item].append(indices)
        return kinship
