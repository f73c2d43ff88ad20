import dataclasses
import os
import signal
import socket
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import click
import httpx

import loopplan
from loopplan.models import MODELS
from loopplan_cli.secret import provide_secret
from loopplan_cli.service_options import data_dir_option, host_option, listen, migrated_store, port_option
from loopplan_cli.stack import parts_of_stack, sole_use_of_data_dir
from loopplan_cli.summary import print_summary
from loopplan_cli.supervisor import Part
from loopplan_platform.errors import SetupError
from loopplan_platform.logs import configure_logging
from loopplan_platform.loopback import is_loopback
from loopplan_platform.settings import Settings, read_settings

_ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@click.command("up")
@host_option
@port_option(8000)
@data_dir_option
@click.option("--workers", type=click.IntRange(1), help="Jobs to run at once.  [default: one for each core, up to 3]")
@click.option(
    "--example",
    type=click.Choice(list(MODELS)),
    is_flag=False,
    flag_value="closed_loop_mrp",
    help="Once started, submit a model's example and print its plan.",
)
def command(host: str, port: int, data_dir: Path | None, workers: int | None, example: str | None) -> None:
    """Run the whole service on this machine.

    Starts the web services, the workers and an embedded Redis, and restarts any of them that dies.
    Ctrl-C stops them all. Unfinished jobs go on at the next start.
    """
    settings = _settings(data_dir)
    for ending in _ENDING_SIGNALS:
        # Under nohup, a hang-up is meant to be ignored.
        if ending != signal.SIGHUP or signal.getsignal(ending) != signal.SIG_IGN:
            signal.signal(ending, _leave)
    with sole_use_of_data_dir(settings):
        has_keys = _prepare_store(settings)
        if not (has_keys or is_loopback(host)):
            raise SetupError(f"Other machines need an API key. Before --host {host}, run: loopplan keys create NAME")
        with (
            listen(host, port) as listener,
            parts_of_stack(settings, listener, workers or min(os.cpu_count() or 1, 3)) as parts,
            httpx.Client(base_url=_address(listener), trust_env=False, timeout=1) as service,
        ):
            _supervise(parts, until=lambda: _is_ready(service, parts))
            if example and has_keys:
                click.echo("The example was not submitted, because this service needs an API key.\n")
            elif example:
                _show_example(service, example, parts)
            address, prefix = _address(listener), settings.path_prefix
            click.echo(f"loopplan is running at {address}{prefix} (try the API at {prefix}/docs). Ctrl-C stops it.")
            _supervise(parts, until=lambda: False)


def _settings(data_dir: Path | None) -> Settings:
    settings = read_settings(data_dir=data_dir)
    if sys.stderr.isatty() and "LOOPPLAN_LOG_LEVEL" not in os.environ:
        # Someone is watching, and wants the plan and the address rather than a line for each call.
        settings = dataclasses.replace(settings, log_level="warning")
    configure_logging(settings, "up")
    return settings


def _leave(*_: object) -> NoReturn:
    # Stopping takes a few seconds at most, and a second signal would only cut it short.
    for ending in _ENDING_SIGNALS:
        signal.signal(ending, signal.SIG_IGN)
    raise SystemExit(0)


def _prepare_store(settings: Settings) -> bool:
    """Migrate, see to the secret, and say whether there are keys."""
    store = migrated_store(settings)
    try:
        provide_secret(settings, store)
        return store.keys.exist()
    finally:
        store.database.close()


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _supervise(parts: Sequence[Part], until: Callable[[], object]) -> None:
    while True:
        for part in parts:
            part.keep_running()
        if until():
            return
        time.sleep(0.1)


def _is_ready(service: httpx.Client, parts: Sequence[Part]) -> bool:
    for part in parts:
        if part.early_deaths >= 3:
            raise click.ClickException(f"The {part.name} does not start. Its own messages are above.")
    with suppress(httpx.TransportError):
        return bool(service.get("/readyz").json()["workers"])
    return False


def _show_example(service: httpx.Client, model: str, parts: Sequence[Part]) -> None:
    request = loopplan.example(model)

    def fetch(path: str) -> Any:
        return service.get(path, timeout=30).raise_for_status().json()

    try:
        job = service.post("/v1/jobs", json=request, timeout=30).raise_for_status().json()
        _supervise(parts, until=lambda: fetch(f"{job['links']['self']}?wait=1")["finished_at"])
        print_summary(fetch(job["links"]["result"]), request.get("name"))
        click.echo(f"\nThe full result: {service.base_url.join(job['links']['result'])}")
    except httpx.HTTPError as error:
        cause = error.response.text if isinstance(error, httpx.HTTPStatusError) else error
        click.echo(f"The example gave no result: {cause}", err=True)
