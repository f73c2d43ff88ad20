from pathlib import Path

import click

from loopplan_cli.service_options import data_dir_option, migrated_store
from loopplan_platform.settings import read_settings
from loopplan_platform.store.migrations import current_revision


@click.command("migrate")
@data_dir_option
def command(data_dir: Path | None) -> None:
    """Create the database's tables, or bring them up to date."""
    store = migrated_store(read_settings(data_dir=data_dir))
    click.echo(f"The database is up to date, at revision {current_revision(store.database)}.")
