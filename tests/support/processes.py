"""Starting real processes, and waiting for them."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import psutil

LOOPPLAN = (sys.executable, "-m", "loopplan_cli")


def wait_for(condition, seconds=60, what=None):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds} s for {what or condition}")
        time.sleep(0.05)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def as_variables(**settings):
    """LOOPPLAN_LEASE_SECONDS for lease_seconds."""
    return {f"LOOPPLAN_{name.upper()}": str(value) for name, value in settings.items()}


def environment(**settings):
    """This process's environment with the given settings, and none of the developer's own."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("LOOPPLAN_")}
    return inherited | as_variables(**settings)


def run_loopplan(*arguments, **options):
    """Run the command to its end in a process of its own."""
    options.setdefault("env", environment())
    return subprocess.run([*LOOPPLAN, *map(str, arguments)], capture_output=True, text=True, timeout=120, **options)


def family(pid):
    """A process and all its descendants."""
    with suppress(psutil.NoSuchProcess):
        return [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
    return []


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def running(processes, text):
    """Those that are alive and have this text in their command line."""
    found = []
    for process in processes:
        with suppress(psutil.Error):
            if is_alive(process) and text in " ".join(process.cmdline()):
                found.append(process)
    return found


def send(processes, signal_number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(signal_number)


def wait_until_gone(processes):
    wait_for(lambda: not any(map(is_alive, processes)), 20, f"the end of {processes}")


class Server:
    """A process that a test may kill and start again. Its output collects in a file."""

    def __init__(self, command, log_path, **options):
        self.command = [*map(str, command)]
        self.log_path = log_path
        self.options = options
        self.process = None

    def start(self):
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True, **self.options
            )
        wait_for(self._has_started, what=" ".join(self.command))
        return self

    def is_ready(self):
        return True

    def _has_started(self):
        if self.process.poll() is not None:
            raise RuntimeError(f"{self.command} exited with {self.process.returncode}:\n{self.log}")
        return self.is_ready()

    @property
    def log(self):
        return self.log_path.read_text()

    @property
    def processes(self):
        return family(self.process.pid) if self.process and self.process.poll() is None else []

    @property
    def solvers(self):
        return running(self.processes, "loopplan_worker.solver")

    def kill(self):
        """SIGKILL for the process and all its descendants."""
        processes = self.processes
        send(processes, signal.SIGKILL)
        wait_until_gone(processes)
        if self.process:
            self.process.wait()

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_):
        self.kill()
