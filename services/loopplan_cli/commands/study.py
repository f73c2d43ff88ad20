import os
import signal
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import click

from loopplan import Limits
from loopplan.request import read_request
from loopplan.studies.expansion import Combination, outcome_of, read_study
from loopplan_cli.errors import NO_PLAN, OurFault
from loopplan_cli.files import file_argument, read_document, write_json
from loopplan_cli.progress import status_line
from loopplan_cli.study_table import print_study
from loopplan_cli.summary import has_plan
from loopplan_platform.settings import Settings, read_settings
from loopplan_platform.store.records import State
from loopplan_platform.store.studies import state_of
from loopplan_platform.store.tables import to_json
from loopplan_worker.solver_process import SolverProcess


@click.command("study")
@file_argument
@click.option("--json", "as_json", is_flag=True, help="Print the study as JSON instead of a table.")
@click.option("--workers", type=click.IntRange(1), help="Runs at once.  [default: one for each core]")
def command(file: Path, as_json: bool, workers: int | None) -> None:
    """Run a what-if study here, without a server.

    FILE is JSON, or - for standard input. Its request may also be the name of a file beside it.

    \b
      {"request": "order.xlsx", "vary": [{"field": "data.demand", "scale": [0.9, 1, 1.1]}]}

    Ctrl-C cancels the runs that remain and prints the others.
    Exits with 0 if some run has a plan, 1 if none has, and 2 for bad input.
    """
    settings = read_settings()
    expansion = read_study(_study_in(file, settings.limits), settings.limits)
    checked = expansion.checked(lambda request: read_request(request, settings.limits).solver)
    workers = workers or max(1, _cores() // max(solver.threads for _, solver in checked))
    runs = _run_all([(combination, solver.time_limit) for combination, solver in checked], workers, settings)
    state = state_of({run["state"] for run in runs})
    study = {"state": state, "name": expansion.name, "model": expansion.request["model"], "vary": expansion.vary}
    (write_json if as_json else print_study)(study | {"runs": runs})
    if state == State.CANCELLED:
        raise SystemExit(128 + signal.SIGINT)
    if state == State.FAILED:
        raise SystemExit(OurFault.exit_code)
    if not any(map(has_plan, runs)):
        raise SystemExit(NO_PLAN)


def _study_in(file: Path, limits: Limits) -> Any:
    document = read_document(file, limits)
    if isinstance(document, dict) and isinstance(name := document.get("request"), str) and name.isprintable():
        return document | {"request": read_document((file.parent / name).absolute(), limits)}
    return document


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run_all(work: Sequence[tuple[Combination, float]], workers: int, settings: Settings) -> list[dict[str, Any]]:
    cancelled = threading.Event()
    with ThreadPoolExecutor(workers, initializer=_ignore_ctrl_c) as pool, status_line("Solving") as show:
        before = signal.signal(signal.SIGINT, lambda *_: cancelled.set())
        try:
            runs = [pool.submit(_run, combination, seconds, settings, cancelled) for combination, seconds in work]
            for done, _ in enumerate(as_completed(runs), 1):
                show(f"{done} of {len(work)} runs done")
        finally:
            signal.signal(signal.SIGINT, before)
    return [run.result() for run in runs]


def _ignore_ctrl_c() -> None:
    """A solver inherits its thread's mask, so it is deaf to the terminal even while it starts."""
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def _run(combination: Combination, time_limit: float, settings: Settings, cancelled: threading.Event) -> dict[str, Any]:
    """Solve in a process of its own, as a worker does, so that a crash or a hang costs one run only."""

    def row(state: State, result: dict[str, Any] | None = None, error: dict[str, str] | None = None) -> dict[str, Any]:
        return {"parameters": combination.parameters, "state": state, **outcome_of(result), "error": error}

    if cancelled.is_set():
        return row(State.CANCELLED)
    deadline = time.monotonic() + time_limit + settings.solver_grace_seconds
    with SolverProcess(to_json(combination.request), settings) as solver:
        while not solver.wait(0.1):
            if cancelled.is_set():
                return row(State.CANCELLED)
            if time.monotonic() > deadline:
                return row(State.FAILED, error={"code": "solver_hung", "detail": "The solver overran its time limit."})
        if solver.answer is None:
            detail = f"The solver died ({solver.cause_of_death()})."
            return row(State.FAILED, error={"code": "solver_crashed", "detail": detail})
        if "failure" in solver.answer:
            return row(State.FAILED, error=solver.answer["failure"])
        return row(State.SUCCEEDED, solver.answer["result"])
