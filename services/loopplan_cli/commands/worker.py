from pathlib import Path

import click

from loopplan_cli.service_options import data_dir_option, settings_for_part
from loopplan_worker.app import run_worker


@click.command("worker")
@click.option("--concurrency", type=click.IntRange(1), default=1, show_default=True, help="Jobs to run at once.")
@data_dir_option
def command(concurrency: int, data_dir: Path | None) -> None:
    """Run a worker, which solves jobs and sends callbacks.

    SIGTERM lets the running jobs finish first, for up to LOOPPLAN_DRAIN_SECONDS. SIGQUIT hands them back to the
    queue at once, and another worker resumes from their saved plans.
    """
    raise SystemExit(run_worker(settings_for_part("worker", data_dir), concurrency))
