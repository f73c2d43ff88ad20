import signal
import threading
from pathlib import Path
from typing import Any

import click

import loopplan
from loopplan_cli.files import file_argument, output_option, read_document
from loopplan_cli.progress import describe, status_line
from loopplan_cli.report import report_result
from loopplan_platform.settings import read_limits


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
    stop = threading.Event()
    with status_line("Building the model") as show:

        def on_progress(progress: loopplan.Progress) -> None:
            if not stop.is_set():
                show(describe(progress) + ("" if progress.best_objective is None else ". Ctrl-C keeps this plan"))

        def on_interrupt(*_: object) -> None:
            if stop.is_set():
                raise SystemExit(128 + signal.SIGINT)
            stop.set()
            show("Stopping with the best plan so far. Ctrl-C again quits without one")

        before = signal.signal(signal.SIGINT, on_interrupt)
        try:
            return loopplan.solve(request, on_progress=on_progress, stop=stop, limits=limits)
        except MemoryError as error:
            raise click.ClickException("The solver ran out of memory before it found a plan.") from error
        finally:
            signal.signal(signal.SIGINT, before)
