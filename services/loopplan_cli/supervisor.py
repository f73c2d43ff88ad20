"""Running the parts of the stack as child processes that cannot outlive their supervisor."""

import logging
import os
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

log = logging.getLogger(__name__)

# Waits for its stdin to close, then kills its own process group. The kernel closes that pipe even if we are killed.
_GUARD = ("/bin/sh", "-c", "trap '' HUP INT TERM; read line; kill -s KILL 0")
_STOP_WITHIN_SECONDS = 4
_STEADY_AFTER_SECONDS = 10


@dataclass
class Part:
    """A command in a process group of its own, which it shares with its descendants and a guard."""

    name: str
    command: Sequence[str]
    environment: Mapping[str, str]
    stop_signal: signal.Signals = signal.SIGTERM
    descriptors: Sequence[int] = ()
    early_deaths: int = field(default=0, init=False)
    _running: tuple[subprocess.Popen[bytes], subprocess.Popen[bytes]] | None = field(default=None, init=False)
    _start_at: float = field(default=0, init=False)

    def keep_running(self) -> None:
        """Start the part if it is not running. One that keeps dying is given longer and longer pauses."""
        now = time.monotonic()
        if self._running and (code := self._running[0].poll()) is not None:
            log.warning("A part died and will be restarted", extra={"part": self.name, "exit_code": code})
            self._kill_group()
            self.early_deaths = self.early_deaths + 1 if now - self._start_at < _STEADY_AFTER_SECONDS else 0
            self._start_at = now + min(0.1 * self.early_deaths**2, 2)
        if not self._running and now >= self._start_at:
            self._start_at = now
            self._start()

    def ask_to_stop(self) -> None:
        if self._running:
            self._running[0].send_signal(self.stop_signal)

    def finish(self, deadline: float) -> None:
        if self._running:
            with suppress(subprocess.TimeoutExpired):
                self._running[0].wait(max(0, deadline - time.monotonic()))
            self._kill_group()

    def _start(self) -> None:
        guard = subprocess.Popen(_GUARD, stdin=subprocess.PIPE, process_group=0)
        process = subprocess.Popen(
            self.command,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=self.descriptors,
            process_group=guard.pid,
        )
        self._running = process, guard

    def _kill_group(self) -> None:
        assert self._running
        process, guard = self._running
        # The guard has not been reaped, so the group's id cannot have passed to anyone else.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(guard.pid, signal.SIGKILL)
        process.kill()
        process.wait()
        guard.communicate()
        self._running = None


def stop_all(parts: Sequence[Part]) -> None:
    """Stop the parts together, and kill what is left of them after a few seconds."""
    deadline = time.monotonic() + _STOP_WITHIN_SECONDS
    for part in parts:
        part.ask_to_stop()
    for part in parts:
        part.finish(deadline)
