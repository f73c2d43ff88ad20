"""The solver's own process: `python -m loopplan_worker.solver`.

It reads four lines of JSON from stdin: its terms with any earlier plan, the request, and the two parts of the saved
plan or nulls. It writes lines of JSON to stdout: any number with `progress`, `step` or `checkpoint`, then one with
`result` or `failure`. A further line on stdin asks it to stop, and the end of stdin means that its worker is dead.
It imports neither Celery nor SQL, so it starts quickly.
"""

import contextlib
import dataclasses
import json
import os
import resource
import sys
import threading
import time
import traceback
from typing import Any

import loopplan
from loopplan import planning
from loopplan.solving.keeper import Checkpoint
from loopplan.solving.plan import Earlier

# A search may have several threads.
_replying = threading.Lock()


def main() -> None:
    terms, request, result, resumption = (sys.stdin.buffer.readline() for _ in range(4))
    stop = threading.Event()
    threading.Thread(target=_obey_worker, args=(stop,), daemon=True).start()
    _reply(**_solve(json.loads(terms), request, result, resumption, stop))
    # Freeing a large model takes time, and the worker is waiting.
    os._exit(0)


def _reply(**message: object) -> None:
    line = json.dumps(message, allow_nan=False)
    with _replying:
        print(line, flush=True)


def _solve(
    terms: dict[str, Any], request: bytes, result: bytes, resumption: bytes, stop: threading.Event
) -> dict[str, Any]:
    def failure(code: str, detail: str) -> dict[str, Any]:
        return {"failure": {"code": code, "detail": detail}, "traceback": traceback.format_exc()}

    _cap_memory(terms["memory_mb"])
    started = time.monotonic()
    try:
        saved = json.loads(result)
        answer = planning.solve_resumably(
            json.loads(request),
            earlier=terms["earlier"] and Earlier(*terms["earlier"]),
            saved=saved and Checkpoint(saved, *json.loads(resumption)),
            save=(lambda checkpoint: _reply(checkpoint=checkpoint)) if terms["saves"] else None,
            on_step=lambda step: _reply(step={"step": step, "seconds": round(time.monotonic() - started, 3)}),
            on_progress=lambda progress: _reply(progress=dataclasses.asdict(progress)),
            stop=stop,
            limits=loopplan.Limits(**terms["limits"]),
        )
        return {"result": answer}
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
