"""The worker's handle on a solver process."""

import contextlib
import dataclasses
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from typing import Any, Self

from loopplan.solving.keeper import Checkpoint
from loopplan.solving.plan import Earlier
from loopplan_platform.settings import PREFIX, Settings
from loopplan_platform.store.queue import SavedPlan

# -P keeps the working folder off the import path.
COMMAND = (sys.executable, "-P", "-m", "loopplan_worker.solver")


class SolverProcess:
    """Leaving the `with` block kills the process. No method blocks on a solver that has hung.

    One that `saves` has its best plan so far as its `checkpoint`, until that is released. It resumes from what an
    earlier one had `saved`.
    """

    def __init__(
        self,
        request: str,
        settings: Settings,
        *,
        saves: bool = False,
        saved: SavedPlan | None = None,
        earlier: Earlier | None = None,
    ) -> None:
        self.progress: dict[str, Any] | None = None
        self.steps: list[dict[str, Any]] = []
        self.checkpoint: Checkpoint | None = None
        self.answer: dict[str, Any] | None = None
        self._checkpoint_lock = threading.Lock()
        self._ended = threading.Event()
        self._stop = threading.Event()
        self._stderr = tempfile.TemporaryFile()  # noqa: SIM115
        with _deaf_to_endings():
            self._process = subprocess.Popen(
                COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._stderr, env=_environment()
            )
        terms = {"memory_mb": settings.solver_memory_mb, "limits": dataclasses.asdict(settings.limits), "saves": saves}
        opening = "\n".join([json.dumps(terms | {"earlier": earlier}), request, *(saved or ("null", "null")), ""])
        self._threads = [
            threading.Thread(target=self._speak, args=(opening.encode(),), daemon=True),
            threading.Thread(target=self._listen, daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._stop.set()
        for thread in self._threads:
            thread.join()
        with contextlib.suppress(BrokenPipeError), self._stderr, self._process:
            pass

    def wait(self, seconds: float) -> bool:
        """True once the process has answered or died."""
        return self._ended.wait(seconds)

    def ask_to_stop(self) -> None:
        self._stop.set()

    def release(self, checkpoint: Checkpoint) -> None:
        """A large plan takes a gigabyte. A better one that has come meanwhile stays."""
        with self._checkpoint_lock:
            if self.checkpoint is checkpoint:
                self.checkpoint = None

    def cause_of_death(self) -> str:
        code = self._process.wait()
        return f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"

    def last_words(self) -> str:
        self._stderr.seek(max(0, self._stderr.seek(0, os.SEEK_END) - 4000))
        return self._stderr.read().decode(errors="replace")

    def _speak(self, opening: bytes) -> None:
        assert self._process.stdin
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.write(opening)
            self._process.stdin.flush()
            self._stop.wait()
            self._process.stdin.write(b"stop\n")
            self._process.stdin.flush()

    def _listen(self) -> None:
        assert self._process.stdout
        # A solver that dies leaves an empty line, or half of one.
        with contextlib.suppress(ValueError):
            while self.answer is None:
                self._hear(json.loads(self._process.stdout.readline()))
        self._ended.set()

    def _hear(self, message: dict[str, Any]) -> None:
        match message:
            case {"progress": progress}:
                self.progress = progress
            case {"step": step}:
                self.steps.append(step)
            case {"checkpoint": parts}:
                with self._checkpoint_lock:
                    self.checkpoint = Checkpoint(*parts)
            case _:
                self.answer = message


@contextlib.contextmanager
def _deaf_to_endings() -> Iterator[None]:
    """For a child and all of its own, which inherit the mask from their first instant.

    Ctrl-C and systemd signal every process of a worker, and it is for the worker to say what happens then.
    """
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGQUIT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _environment() -> dict[str, str]:
    without_secrets = {name: value for name, value in os.environ.items() if not name.startswith(PREFIX)}
    # OpenBLAS and glibc reserve address space for each core, which would count against the memory cap.
    return without_secrets | {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2"}
