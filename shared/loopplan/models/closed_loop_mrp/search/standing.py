"""The best plan of a solve, and what the solves of one problem hand on to each other."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from loopplan.models.closed_loop_mrp.construction.constructor import Constructor
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import Network, Schedule
from loopplan.models.closed_loop_mrp.network.totals import BENDING, Shortfalls
from loopplan.models.closed_loop_mrp.search.aim import Aim, Verdict
from loopplan.solving.budget import Job
from loopplan.solving.status import relative_gap


@dataclass
class Memory:
    """Shared by a problem and its forks."""

    constructor: Constructor
    best_effort: bool
    schedules: list[Schedule] = field(default_factory=list)
    # The least bending that a solve has ended with. No later solve may bend more, whatever its method would gain.
    bending: Shortfalls = BENDING
    is_bending_least: bool = False
    weighs_co2: bool = False
    # By the prices of a target.
    bounds: dict[bytes, float] = field(default_factory=dict)
    constructed: set[bytes] = field(default_factory=set)

    @property
    def network(self) -> Network:
        return self.constructor.network


class Standing:
    """A plan is better if it bends the rules less, and then if its value is lower. Threads may offer plans at once.

    `on_plan` hears of each better plan that may be returned, with its gap.
    """

    def __init__(
        self,
        aim: Aim,
        memory: Memory,
        job: Job,
        *,
        is_shown: bool = False,
        on_plan: Callable[[Course, Verdict, float], None] | None = None,
    ) -> None:
        self.aim, self.memory, self.job, self.is_shown, self.on_plan = aim, memory, job, is_shown, on_plan
        self.course: Course | None = None
        self.verdict: Verdict | None = None
        self.bound = aim.floor
        # By item and period, where parts may change the plan.
        self.zone = np.ones((len(memory.network.items), memory.network.periods), bool)
        # What a plan must save, beyond being cheaper, to take the place of another.
        self.upheaval: Callable[[Course, Course], float] = lambda held, offered: 0
        self.lock = threading.RLock()

    @property
    def value(self) -> float:
        return self.verdict.value if self.verdict else math.inf

    @property
    def bends(self) -> bool:
        return self.course is not None and any(self.course.shortfalls)

    @property
    def has_plan(self) -> bool:
        """Whether the best schedule is one that may be returned."""
        return self.value < math.inf and (self.memory.best_effort or not self.bends)

    @property
    def size(self) -> float:
        """The target's terms added up, whatever their signs: what its rounding is a share of."""
        weights = np.abs(self.aim.weights[0])
        return max(abs(self.value), float(weights @ self.course.totals.flat())) if self.course else 0

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound)

    @property
    def is_proved(self) -> bool:
        is_least = not self.bends or self.memory.is_bending_least
        return self.has_plan and is_least and self.gap <= self.job.gap * 1.001 + 1e-9

    def offer(self, course: Course, *, wins_ties: bool = False) -> bool:
        """Whether the plan was taken as the best."""
        if not course.is_sound or course.shortfalls.compared_with(self.memory.bending) > 0:
            return False
        with self.lock:
            bending = course.shortfalls.compared_with(self.course.shortfalls) if self.course else -1
            if bending > 0 and self.value < math.inf:
                return False
            verdict = self.aim.judge(course, self.job)
            upheaval = self.upheaval(self.course, course) if self.course else 0
            if is_better := self._is_better(verdict.value + upheaval, bending, wins_ties):
                if bending < 0 and self.course and np.greater(course.shortfalls, self.course.shortfalls).any():
                    # The bounds were for plans that bend no rule more than the last one did.
                    self.bound = self.aim.floor
                    self.memory.bounds.clear()
                self.course, self.verdict = course, verdict
                self._tell(course, verdict, self.bound)
                self.report()
            return is_better

    def show(self, course: Course, bound: float) -> None:
        """Tell of a plan from a search that is still under way, and whose last plan will be offered."""
        if course.is_sound:
            self._tell(course, self.aim.judge(course, self.job), max(bound, self.bound))

    def _tell(self, course: Course, verdict: Verdict, bound: float) -> None:
        if self.on_plan and verdict.value < math.inf and (self.memory.best_effort or not any(course.shortfalls)):
            self.on_plan(course, verdict, relative_gap(verdict.value, bound))

    def note(self, step: str) -> None:
        if self.on_plan:
            self.job.note(step)

    def _is_better(self, value: float, bending: int, wins_ties: bool) -> bool:
        """A plan that the method's rows admit comes before any that they do not."""
        if math.isinf(value) or math.isinf(self.value):
            return bending < 0 if value == self.value else value < self.value
        return bending < 0 or (
            value <= self.value + 1e-8 * self.size if wins_ties else value < self.value - 1e-10 * self.size
        )

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            self.report()

    def report(self) -> None:
        if self.has_plan:
            gap = self.gap
            shown = {"best_objective": float(f"{self.value:.12g}")} if self.is_shown else {}
            self.job.report(gap=round(gap, 6) if gap < math.inf else None, **shown)
            self.job.save_if_due()
