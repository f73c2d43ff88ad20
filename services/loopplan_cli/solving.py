"""Solving here or on a service, with progress on a terminal."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

import loopplan
from loopplan_cli.errors import BadInput
from loopplan_cli.progress import describe, status_line
from loopplan_cli.terminal import printable


def solve_until_interrupted(request: Any, limits: loopplan.Limits) -> dict[str, Any]:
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


@contextmanager
def service_at(url: str, key: str | None) -> Iterator[loopplan.Client]:
    """A client whose refusals end the command with a message."""
    try:
        with loopplan.Client(url, key, retries=3) as client:
            yield client
    except loopplan.ServiceError as error:
        refusal = BadInput if error.status in (413, 415) else click.ClickException
        raise refusal(printable(str(error))) from error
    except loopplan.InvalidRequest:
        raise
    except ValueError as error:
        raise BadInput(printable(str(error))) from error


def awaited_result(client: loopplan.Client, job_id: str) -> dict[str, Any]:
    click.echo(f"Job {job_id} was accepted.", err=True)
    with status_line("Waiting. Ctrl-C leaves the job running"):
        job = client.wait(job_id)
    if job["state"] != "succeeded":
        raise loopplan.JobFailed(job)
    return client.result(job_id)
