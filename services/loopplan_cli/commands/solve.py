import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

import loopplan
from loopplan_cli.files import file_argument, output_option, read_document
from loopplan_cli.progress import describe, status_line
from loopplan_cli.report import report_result
from loopplan_platform.settings import read_limits

_SOLVED = signal.SIGUSR1


@click.command("solve")
@file_argument
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON instead of a summary.")
@output_option("Also write the result to this .json or .xlsx file.")
def command(file: Path, as_json: bool, output: Path | None) -> None:
    """Solve a request here, without a server.

    FILE is JSON, a workbook, or a folder or zip of CSV files; - is standard input.
    Ctrl-C ends the search and keeps the best plan so far.
    Exits with 0 if there is a plan, 1 if there is none, and 2 for bad input.
    """
    limits = read_limits()
    request = read_document(file, limits)
    result = _solve_until_interrupted(request, limits)
    report_result(result, request.get("name"), as_json=as_json, output=output)


def _solve_until_interrupted(request: Any, limits: loopplan.Limits) -> dict[str, Any]:
    """Solve in another thread, while this one waits for its end or for Ctrl-C.

    A signal handler would not do: CBC swaps in its own for SIGINT, and puts ours back so that it wakes no thread.
    """
    stop, waiter = threading.Event(), threading.get_ident()
    with _held_back(signal.SIGINT, _SOLVED), ThreadPoolExecutor(1) as pool:
        with status_line("Building the model") as show:

            def on_progress(progress: loopplan.Progress) -> None:
                if not stop.is_set():
                    show(describe(progress) + ("" if progress.best_objective is None else ". Ctrl-C keeps this plan"))

            solve = pool.submit(loopplan.solve, request, on_progress=on_progress, stop=stop, limits=limits)
            solve.add_done_callback(lambda _: signal.pthread_kill(waiter, _SOLVED))
            for _ in range(2):
                if signal.sigwait({signal.SIGINT, _SOLVED}) == _SOLVED:
                    return solve.result()
                stop.set()
                show("Stopping with the best plan so far. Ctrl-C again quits without one")
        # Only the end of the process interrupts a solver that does not listen.
        os._exit(128 + signal.SIGINT)


@contextmanager
def _held_back(*signals: signal.Signals) -> Iterator[None]:
    before = signal.pthread_sigmask(signal.SIG_BLOCK, signals)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
