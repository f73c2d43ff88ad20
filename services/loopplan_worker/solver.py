"""The solver's own process: `python -m loopplan_worker.solver`.

It reads a line of terms and a line with the request from stdin, and writes lines of JSON to stdout: any number with
`progress`, then one with `result` or `failure`. A further line on stdin asks it to stop, and the end of stdin means
that its worker is dead. It imports neither Celery nor SQL, so it starts quickly.
"""

import contextlib
import dataclasses
import json
import os
import resource
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from typing import Any

import loopplan


def main() -> None:
    # Ctrl-C at a terminal reaches the whole group, and it is for the worker to say what happens then.
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})

    def reply(**message: object) -> None:
        print(json.dumps(message, allow_nan=False), flush=True)

    terms, request = json.loads(sys.stdin.buffer.readline()), sys.stdin.buffer.readline()
    stop = threading.Event()
    threading.Thread(target=_obey_worker, args=(stop,), daemon=True).start()
    _cap_memory(terms["memory_mb"])
    reply(**_solve(request, terms, stop, lambda progress: reply(progress=dataclasses.asdict(progress))))
    # Freeing a large model takes time, and the worker is waiting.
    os._exit(0)


def _solve(
    request: bytes, terms: dict[str, Any], stop: threading.Event, on_progress: Callable[[loopplan.Progress], None]
) -> dict[str, Any]:
    def failure(code: str, detail: str) -> dict[str, Any]:
        return {"failure": {"code": code, "detail": detail}, "traceback": traceback.format_exc()}

    try:
        limits = loopplan.Limits(**terms["limits"])
        return {"result": loopplan.solve(json.loads(request), on_progress=on_progress, stop=stop, limits=limits)}
    except loopplan.AuditFailed as error:
        return failure("audit_failed", f"The plan failed its audit and was withheld. {error}")
    except loopplan.InvalidRequest as error:
        return failure("request_refused", f"The worker refused a request that intake had accepted. {error}")
    except MemoryError:
        detail = f"The solver needs more than its {terms['memory_mb']:,} MB of memory (LOOPPLAN_SOLVER_MEMORY_MB)."
        return failure("out_of_memory", detail)


def _obey_worker(stop: threading.Event) -> None:
    while sys.stdin.buffer.readline():
        stop.set()
    os._exit(1)


def _cap_memory(megabytes: int) -> None:
    """Each child that runs CBC or HiGHS inherits the cap for itself."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # macOS refuses this limit, and Linux refuses one above a cap that is already in force.
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_AS, (megabytes * 2**20,) * 2)


if __name__ == "__main__":
    main()
