"""One deadline for all of a job's solves, and word of how they are going."""

import dataclasses
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from loopplan.solving.keeper import Keeper
from loopplan.solving.plan import Earlier

OUT_OF_MEMORY = "out of memory"


@dataclass(frozen=True)
class Progress:
    """How far a job has come. `best_objective` belongs to the latest plan, and `gap` to the solve under way."""

    solves_done: int = 0
    solves_expected: int = 1
    best_objective: float | None = None
    gap: float | None = None


@dataclass
class Job:
    """What all the solves of one request share."""

    deadline: float
    gap: float = 1e-4
    backend: str = "cbc"
    threads: int = 1
    stop: threading.Event = dataclasses.field(default_factory=threading.Event)
    on_progress: Callable[[Progress], None] | None = None
    progress: Progress = dataclasses.field(default_factory=Progress)
    # The cause of each solver process's death. A copy of the job shares the list.
    crashes: list[str] = dataclasses.field(default_factory=list)
    on_step: Callable[[str], None] | None = None
    keeper: Keeper | None = None
    earlier: Earlier | None = None

    def note(self, step: str) -> None:
        """Tell what the search turns to next."""
        if self.on_step:
            self.on_step(step)

    def report(self, **changes: float | None) -> None:
        progress = dataclasses.replace(self.progress, **changes)  # type: ignore[arg-type]
        if progress != self.progress:
            self.progress = progress
            if self.on_progress:
                self.on_progress(progress)

    def save_if_due(self) -> None:
        if self.keeper and not self.stop.is_set():
            self.keeper.save_if_due()

    def expect(self, solves: int) -> None:
        self.report(solves_expected=self.progress.solves_done + solves)

    def count_solve(self) -> None:
        done = self.progress.solves_done + 1
        self.report(solves_done=done, solves_expected=max(done, self.progress.solves_expected))


@dataclass
class Budget:
    """A stretch of the job's time, to be shared by a number of solves. What one leaves unused goes to the next."""

    job: Job
    deadline: float
    solves: int = 1
    rough_gap: float = 0

    @property
    def gap(self) -> float:
        return max(self.job.gap, self.rough_gap)

    def roughly(self, gap: float) -> "Budget":
        """For solves that may stop at a wider gap than the job's."""
        return dataclasses.replace(self, rough_gap=gap)

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.job.stop.is_set() else max(0.0, self.deadline - time.monotonic())

    @property
    def is_spent(self) -> bool:
        return self.seconds_left <= 0

    @property
    def whole(self) -> "Budget":
        """All the time that the job has left, for work without which there would be no answer."""
        return Budget(self.job, self.job.deadline, rough_gap=self.rough_gap)

    def part(self, share: float = 1, *, solves: int = 1, at_most: float = float("inf")) -> "Budget":
        return Budget(
            self.job, time.monotonic() + min(at_most, min(1, share) * self.seconds_left), solves, self.rough_gap
        )

    def next_solve(self) -> "Budget":
        """More than an even share, since the first solves are the hardest and later ones start from their plans."""
        share = 1.5 / (self.solves + 0.5)
        self.solves = max(1, self.solves - 1)
        return self.part(share)
