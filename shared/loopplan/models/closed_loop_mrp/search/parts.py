"""Bettering a plan by solving small parts of its network, each as a MILP built for the purpose."""

import dataclasses
import threading
import time
from abc import ABC, abstractmethod
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from loopplan.milp.linear import Linear
from loopplan.models.closed_loop_mrp.formulation.programme import Programme
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import Schedule
from loopplan.models.closed_loop_mrp.network.parts import Part, cut_part
from loopplan.models.closed_loop_mrp.search.neighbourhoods import Pick, Picker, Pull
from loopplan.models.closed_loop_mrp.search.standing import Standing
from loopplan.models.closed_loop_mrp.search.ties import Ties
from loopplan.solving.budget import Budget

# A part need not be solved more exactly than to this share of what it gains.
_PART_GAP = 0.2
# A part is given up after this many times the seconds that it was meant to take.
_OVERRUN = 4
_SMALLEST, _LARGEST = 12, 20_000


@dataclass
class Kind:
    """One way of picking parts, with a size that follows how hard they turn out to be."""

    pull: Pull
    size: float
    # For `Mending`, the shortfall to lessen. For `Improving`, whether to look only where there is waiting or overtime.
    focus: int = 0
    gain: float = 0
    seconds: float = 0
    is_exhausted: bool = False

    def learn(self, gain: float, seconds: float, easy: float) -> None:
        self.size = min(_LARGEST, max(_SMALLEST, self.size * (0.9 if seconds > easy else 1.06)))
        self.gain, self.seconds = 0.9 * self.gain + gain, 0.9 * self.seconds + seconds


@dataclass(frozen=True)
class Task:
    """A part, with the plan from which it was cut and that plan's value."""

    kind: Kind
    part: Part
    whole: Course
    value: float


class InParts(ABC):
    kinds: list[Kind]

    def __init__(self, standing: Standing, ties: Ties, patience: float) -> None:
        self.standing, self.ties, self.patience = standing, ties, patience
        self.network, self.picker = standing.memory.network, Picker(standing.memory.network, standing.zone)
        self._lock, self._ended = threading.Lock(), threading.Event()

    @property
    @abstractmethod
    def easy_seconds(self) -> float:
        """How long a part should take."""

    @abstractmethod
    def pick(self, kind: Kind) -> Pick | None:
        """None if there is no more to be tried in this way."""

    @abstractmethod
    def beat(self, task: Task, budget: Budget) -> Schedule | None: ...

    @abstractmethod
    def figure(self, kind: Kind) -> float:
        """Of the best plan, what parts of this kind lessen."""

    @property
    def course(self) -> Course:
        assert self.standing.course
        return self.standing.course

    def change_in_target(self, programme: Programme, task: Task) -> tuple[Linear, float]:
        """Measured from the plan, so that the solver's gap is a share of the gain; and the part's size in its units."""
        aim, part = self.standing.aim, task.part
        size = float(np.abs(aim.weights[0, part.columns]) @ (part.course.totals.flat() + 1))
        return aim.over_part(programme, part, task.whole) - task.value, size or abs(task.value) or 1

    def run(self, budget: Budget) -> None:
        """Each of the job's threads solves one part after another, in a solver process of its own."""
        with ThreadPoolExecutor(budget.job.threads) as pool:
            others = [pool.submit(self._work, budget) for _ in range(budget.job.threads - 1)]
            self._work(budget)
            for other in others:
                other.result()

    def _work(self, budget: Budget) -> None:
        job = dataclasses.replace(budget.job, gap=_PART_GAP, threads=1, on_progress=None)
        try:
            while not (budget.is_spent or self._ended.is_set() or self.standing.is_proved) and (picked := self._next()):
                started, easy = time.monotonic(), self.easy_seconds
                gain = self._solve(*picked, Budget(job, budget.part(at_most=_OVERRUN * easy).deadline))
                picked[0].learn(gain, time.monotonic() - started, easy)
        finally:
            self._ended.set()

    def _next(self) -> tuple[Kind, Pick] | None:
        """Mostly of the kind that has lately gained the most in a second, but every kind gets its turn."""
        with self._lock:
            while kinds := [kind for kind in self.kinds if not kind.is_exhausted]:
                rates = np.array([kind.gain / (kind.seconds + 1e-3) for kind in kinds])
                odds = rates + 0.25 * rates.max() + 1e-300
                kind = kinds[self.picker.random.choice(len(kinds), p=odds / odds.sum())]
                if pick := self.pick(kind):
                    return kind, pick
                kind.is_exhausted = True
        return None

    def _solve(self, kind: Kind, pick: Pick, budget: Budget) -> float:
        """Returns the gain, as a share."""
        standing = self.standing
        with standing.lock:
            whole, value = self.course, standing.value
        part = cut_part(whole, pick.processes, pick.first, pick.end)
        if (found := self.beat(Task(kind, part, whole, value), budget)) is None:
            return 0
        with standing.lock:
            before = self.figure(kind)
            if not standing.offer(Course(self.network, part.put_into(self.course.schedule, found))):
                return 0
            gain = (before - self.figure(kind)) / (abs(before) or 1)
        self.ties.break_in(standing, pick, budget)
        return max(0, gain)
