"""Improving a plan by solving small parts of its network, each as a MILP built for the purpose."""

import dataclasses
import itertools
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from loopplan.milp.program import Milp
from loopplan.milp.quick import beat
from loopplan.models.closed_loop_mrp.formulation.programme import Programme
from loopplan.models.closed_loop_mrp.network.arrays import Grid, Vector
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import Schedule
from loopplan.models.closed_loop_mrp.network.parts import Part, cut_part
from loopplan.models.closed_loop_mrp.network.totals import KEPT, Totals
from loopplan.models.closed_loop_mrp.search.mending import change_in_shortfalls, new_setups, without_soft_setups
from loopplan.models.closed_loop_mrp.search.neighbourhoods import (
    FAMILY,
    MATES,
    SIBLINGS,
    Pick,
    Picker,
    Pull,
    shortfalls_in,
    stakes_in,
)
from loopplan.models.closed_loop_mrp.search.standing import Standing
from loopplan.models.closed_loop_mrp.search.ties import Ties
from loopplan.solving.budget import Budget

# A part need not be solved more exactly than to this share of what it gains.
_PART_GAP = 0.2
# The least that is worth finding, as a share of a part's cost or of its shortfall. In mending, cost only breaks ties.
_LEAST_GAIN, _LEAST_MEND = 1e-6, 2e-3
# Stakes are worked out again after this many parts.
_FRESH_FOR = 20
# Seconds for a part that lessens the target, and for one that lessens a shortfall, which takes more items.
_EASY_PART, _EASY_MEND = 0.1, 0.4


@dataclass
class _Kind:
    """One way of picking parts, with a size that follows how hard they turn out to be."""

    pull: Pull
    seeks_trouble: bool = False
    size: float = 50
    gain: float = 0
    seconds: float = 0

    def learn(self, gain: float, seconds: float, easy: float) -> None:
        self.size = max(12, self.size * (0.9 if seconds > easy else 1.06))
        self.gain, self.seconds = 0.9 * self.gain + gain, 0.9 * self.seconds + seconds


class Parts:
    def __init__(self, standing: Standing, ties: Ties) -> None:
        self.standing, self.ties = standing, ties
        self.network = standing.memory.network
        self.picker = Picker(self.network)
        self.prices = Totals.split(self.network, np.abs(standing.aim.weights[0] if standing.aim.is_plain else _alike(standing.aim.weights)))
        self._lock = threading.Lock()

    def mend(self, budget: Budget, patience: float) -> None:
        """Lessen the shortfalls, until each has been tried `patience` times in vain."""
        kinds = [_Kind(pull, size=400) for pull in (FAMILY, Pull(1, 1, 0), Pull(1, 0.5, 1))]

        tiers = itertools.cycle(range(len(KEPT)))
        # A shortfall of one kind may be beyond cure where one of another kind is not.
        visits = [np.zeros_like(self.picker.visits) for _ in KEPT]

        def next_shortfall(kind: _Kind) -> tuple[Pick, int] | None:
            for tier in itertools.islice(tiers, len(KEPT)):
                if self._course.shortfalls[tier]:
                    self.picker.visits = visits[tier]
                    lacking = shortfalls_in(self._course, tier) * (visits[tier] < patience)
                    if place := self.picker.draw(lacking):
                        return self.picker.behind(*place, kind.pull, kind.size), tier
            return None

        self._work(kinds, next_shortfall, budget, lambda: _EASY_MEND)

    def improve(self, budget: Budget, patience: float) -> None:
        """Until `patience` passes over the network's choices bring nothing that counts."""
        kinds = [_Kind(FAMILY), _Kind(SIBLINGS), _Kind(FAMILY, seeks_trouble=True)]
        kinds += [_Kind(MATES), _Kind(MATES, seeks_trouble=True)] if len(self.network.resources) else []
        choices, standing = self.picker.size.sum() * self.network.periods, self.standing
        stakes, picks, fruitless, mark = stakes_in(self._course, self.prices), 0, 0.0, standing.value

        def next_part(kind: _Kind) -> tuple[Pick, None] | None:
            nonlocal stakes, picks, fruitless, mark
            picks, fruitless = picks + 1, fruitless + kind.size / choices
            if standing.value < mark - standing.job.gap / 4 * abs(mark):
                fruitless, mark = 0, standing.value
            if picks % _FRESH_FOR == 0:
                stakes = stakes_in(self._course, self.prices)
            place = self.picker.draw(stakes[kind.seeks_trouble]) or self.picker.draw(stakes[0])
            if not place or fruitless > patience or standing.is_proved:
                return None
            return self.picker.around(*place, kind.pull, kind.size, stakes[0].sum(axis=1)), None

        # Small parts gain the most in a second. Once they stop gaining, larger ones are worth their time.
        self._work(kinds, next_part, budget, lambda: _EASY_PART * (1 + 3 * min(3, fruitless)))

    @property
    def _course(self) -> Course:
        assert self.standing.course
        return self.standing.course

    def _work(
        self,
        kinds: list[_Kind],
        next_pick: Callable[[_Kind], tuple[Pick, int | None] | None],
        budget: Budget,
        easy: Callable[[], float],
    ) -> None:
        """Each thread solves one part after another, in a solver of its own."""
        job = dataclasses.replace(budget.job, gap=_PART_GAP, threads=1, on_progress=None)
        ended = threading.Event()

        def work() -> None:
            try:
                while not (budget.is_spent or ended.is_set()):
                    with self._lock:
                        kind = self._choose(kinds)
                        if (picked := next_pick(kind)) is None:
                            return
                    started = time.monotonic()
                    gain = self._solve(*picked, Budget(job, budget.part(at_most=4 * easy()).deadline))
                    kind.learn(gain, time.monotonic() - started, easy())
            finally:
                ended.set()

        with ThreadPoolExecutor(budget.job.threads) as pool:
            others = [pool.submit(work) for _ in range(budget.job.threads - 1)]
            work()
            for other in others:
                other.result()

    def _choose(self, kinds: list[_Kind]) -> _Kind:
        """Mostly what has lately gained the most in a second, but every kind gets its turn."""
        rates = np.array([kind.gain / (kind.seconds + 1e-3) for kind in kinds])
        odds = rates + 0.25 * rates.max() + 1e-300
        return kinds[self.picker.random.choice(len(kinds), p=odds / odds.sum())]

    def _solve(self, pick: Pick, tier: int | None, budget: Budget) -> float:
        """Lessens one shortfall, or else the target. Returns the gain."""
        standing = self.standing
        with standing.lock:
            course, value = self._course, standing.value
        part = cut_part(course, *pick)
        if (found := self._beat(part, course, value, tier, budget)) is None:
            return 0
        with standing.lock:
            before = self._figure(tier)
            if not standing.offer(Course(self.network, part.put_into(self._course.schedule, found))):
                return 0
            gain = before - self._figure(tier)
        self.ties.break_in(standing, pick, budget)
        return max(0, gain) / (before if tier is not None and before else 1)

    def _beat(self, part: Part, whole: Course, value: float, tier: int | None, budget: Budget) -> Schedule | None:
        own, prices = part.course.shortfalls, np.abs(self.standing.aim.weights[0, part.columns])
        if tier is None:
            programme = Programme(Milp(budget), part.network, own)
        else:
            programme = Programme(Milp(budget), without_soft_setups(part.network), own.but(tier, math.inf))
        # Measured from the plan, so that the solver's gap is a share of the gain.
        change = self.standing.aim.over_part(programme, part, whole) - value
        size = float(prices @ (part.course.totals.flat() + 1)) or abs(value) or 1
        if tier is None:
            found = beat(programme.milp, change / size, -_LEAST_GAIN, budget)
        else:
            change += new_setups(programme, part.course, Totals.split(part.network, prices))
            target = change_in_shortfalls(programme, own, tier) + _LEAST_MEND / 10 * change / size
            found = beat(programme.milp, target, -_LEAST_MEND, budget)
        return found and programme.schedule(found)

    def _figure(self, tier: int | None) -> float:
        return self.standing.value if tier is None else self._course.shortfalls[tier]


def _alike(weights: Grid) -> Vector:
    """The rows added up, each at the same scale."""
    return np.asarray((np.abs(weights) / (np.abs(weights).sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0))
