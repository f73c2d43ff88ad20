"""The solver processes of this process: as many as have been needed at once, kept from one request to the next."""

import atexit
import contextlib
import errno
import os
import threading
from collections.abc import Callable

from loopplan.milp.backend.channel import Hangup
from loopplan.milp.backend.child import Child, Overdue
from loopplan.milp.backend.messages import Answer
from loopplan.solving.budget import OUT_OF_MEMORY, Budget
from loopplan.solving.status import Status

# CBC leaks about 50 KB with each model.
_CALLS_IN_A_LIFE = 3000


class Pool:
    def __init__(self) -> None:
        self._idle: list[Child] = []
        self._lock = threading.Lock()

    def warm(self) -> None:
        """Have a child start while the caller builds its model. A failure shows when the child is needed."""
        with contextlib.suppress(OSError):
            self._put_back(self._take(None))

    def call(self, budget: Budget, work: Callable[[Child], Answer], programme: object = None) -> Answer:
        """Do the work in a child that nobody else is using, if possible one that has this `programme` loaded.

        A child that dies or overruns gives no solution, and the job learns why it died.
        """
        answer = Answer(Status.NO_SOLUTION)
        if budget.is_spent:
            return answer
        try:
            child = self._take(programme)
        except OSError as error:
            budget.job.crashes.append(OUT_OF_MEMORY if error.errno == errno.ENOMEM else str(error))
            return answer
        try:
            child.wait_until_ready(budget)
            answer = answer if budget.is_spent else work(child)
        except Hangup:
            budget.job.crashes.append(cause := child.cause_of_death())
            budget.job.note(f"Going on after a crash of the solver ({cause})")
            child.kill()
        except Overdue:
            child.kill()
        except BaseException:
            child.kill()
            raise
        else:
            self._put_back(child)
        return answer

    def _take(self, programme: object) -> Child:
        while True:
            with self._lock:
                if not self._idle:
                    break
                # Otherwise the one with the fewest programmes, whose owners may come back for them.
                child = min(self._idle, key=lambda idle: (programme not in idle.programmes, len(idle.programmes)))
                self._idle.remove(child)
            if child.is_alive and (child.calls < _CALLS_IN_A_LIFE or programme in child.programmes):
                return child
            child.kill()
        return Child()

    def _put_back(self, child: Child) -> None:
        with self._lock:
            self._idle.append(child)

    def close(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop().kill()

    def _after_fork(self) -> None:
        """The children stay with the original, and so may a thread that holds the lock."""
        self._lock = threading.Lock()
        while self._idle:
            self._idle.pop().disown()


POOL = Pool()
atexit.register(POOL.close)
os.register_at_fork(after_in_child=POOL._after_fork)
