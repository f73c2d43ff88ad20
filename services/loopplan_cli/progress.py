"""Showing how a solve is going."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from loopplan import Progress
from loopplan.wording import figure


def describe(progress: Progress) -> str:
    parts = [f"Solve {min(progress.solves_done + 1, progress.solves_expected)} of {progress.solves_expected}"]
    if progress.best_objective is not None:
        parts.append(f"best so far {figure(progress.best_objective)}")
    if progress.gap is not None:
        parts.append(f"gap {progress.gap:.2%}")
    return ", ".join(parts)


@contextmanager
def status_line(text: str) -> Iterator[Callable[[str], None]]:
    """A line on stderr with a spinner and a clock, and the function that changes its text. Only a terminal gets it."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    # Imported here, so that scripts do not pay for it.
    from rich import console, progress

    columns = (
        progress.SpinnerColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(
        *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False
    ) as line:
        task = line.add_task(text, total=None)
        yield lambda text: line.update(task, description=text)
