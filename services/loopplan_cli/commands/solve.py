import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import click

import loopplan
from loopplan_cli.errors import NO_PLAN
from loopplan_cli.files import STANDARD_STREAM, file_argument, output_option, read_document, write_json, write_result
from loopplan_cli.progress import describe, status_line
from loopplan_cli.summary import has_plan, print_summary
from loopplan_platform.settings import read_limits


@click.command("solve")
@file_argument
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON instead of a summary.")
@output_option("Also write the result to this file.")
def command(file: Path, as_json: bool, output: Path | None) -> None:
    """Solve a request here, without a server.

    FILE holds the request, or is - for standard input. Ctrl-C ends the search and keeps the best plan so far.
    Exits with 0 if there is a plan, 1 if there is none, and 2 for bad input.
    """
    limits = read_limits()
    request = read_document(file, limits)
    result = _solve_until_interrupted(request, limits)
    try:
        if output and output != STANDARD_STREAM:
            write_result(result, output)
    finally:
        # A full disk must not cost the plan.
        if as_json or output == STANDARD_STREAM:
            write_json(result)
        else:
            print_summary(result, request.get("name"))
    if not has_plan(result):
        raise SystemExit(NO_PLAN)


def _solve_until_interrupted(request: Any, limits: loopplan.Limits) -> dict[str, Any]:
    """The solve has a thread of its own, because Python hears no signal while its main thread is inside CBC."""
    stop = threading.Event()
    with status_line("Building the model") as show, ThreadPoolExecutor(1) as pool:

        def on_progress(progress: loopplan.Progress) -> None:
            if not stop.is_set():
                show(describe(progress) + ("" if progress.best_objective is None else ". Ctrl-C keeps this plan"))

        def on_interrupt(*_: object) -> None:
            if stop.is_set():
                # CBC cannot be interrupted, so only the process can end. The terminal needs its cursor back first.
                os.write(2, b"\x1b[?25h\n" if os.isatty(2) else b"")
                os._exit(128 + signal.SIGINT)
            stop.set()
            show("Stopping with the best plan so far. Ctrl-C again quits without one")

        previous = signal.signal(signal.SIGINT, on_interrupt)
        try:
            return pool.submit(loopplan.solve, request, on_progress=on_progress, stop=stop, limits=limits).result()
        finally:
            signal.signal(signal.SIGINT, previous)
