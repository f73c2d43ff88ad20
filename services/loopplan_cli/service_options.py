"""What the commands that run or manage the service have in common."""

import logging
import os
import re
import socket
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from loopplan_cli.secret import note_secret
from loopplan_platform.errors import SetupError, StoreMisconfigured, StoreUnavailable
from loopplan_platform.logs import configure_logging
from loopplan_platform.settings import Settings, default_database_url, read_settings
from loopplan_platform.store import Store
from loopplan_platform.store.migrations import current_revision, latest_revision, migrate

log = logging.getLogger(__name__)

data_dir_option = click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder of the SQLite database and the secret.  [default: LOOPPLAN_DATA_DIR, or .loopplan]",
)
host_option = click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")


def port_option(default: int) -> Any:
    return click.option(
        "--port", type=click.IntRange(0, 65535), default=default, show_default=True, help="0 picks one."
    )


def tenant_name(_context: click.Context, _parameter: click.Parameter, name: str | None) -> str | None:
    if name is not None and not (name.isprintable() and re.fullmatch(r"\S(.{0,62}\S)?", name)):
        raise click.BadParameter("A name has 1 to 64 printable characters, and no space at either end.")
    return name


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise SetupError(f"Cannot listen on {host} port {port}: {cause}. Choose another --host or --port.") from error


def make_data_dir(settings: Settings) -> None:
    try:
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(f"Cannot make the data folder {settings.data_dir}: {error.strerror}.") from error


def migrated_store(settings: Settings) -> Store:
    """The store, created or brought up to date."""
    if settings.database_url == default_database_url(settings.data_dir):
        make_data_dir(settings)
    store = Store(settings.database_url)
    migrate(store.database)
    return store


def existing_store(settings: Settings) -> Store:
    """The store as it is. One that a later release has migrated will do, so that an upgrade can roll."""
    store = Store(settings.database_url)
    if store.database.is_missing or current_revision(store.database) < latest_revision():
        raise SetupError("The database is empty or out of date. Run: loopplan migrate")
    return store


def settings_for_part(part: str, data_dir: Path | None) -> Settings:
    """Start a part's log, and refuse a set-up that could never work. A database that is merely away may come back."""
    settings = read_settings(data_dir=data_dir)
    if not settings.broker_url:
        raise SetupError("Set LOOPPLAN_BROKER_URL to your Redis, or run everything on one machine with: loopplan up")
    if settings.webhook_hosts and not settings.secret:
        raise SetupError("LOOPPLAN_WEBHOOK_HOSTS needs LOOPPLAN_SECRET, which signs the callbacks.")
    configure_logging(settings, part)
    try:
        store = existing_store(settings)
        with closing(store.database):
            if settings.secret:
                note_secret(settings.secret, store)
    except StoreMisconfigured:
        raise
    except StoreUnavailable as error:
        log.warning("The database is away; this part starts without it", extra={"cause": str(error)})
    return settings
