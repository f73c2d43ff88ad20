import re
from pathlib import Path

import click

from loopplan.wording import counted, quoted
from loopplan_cli.errors import BadInput
from loopplan_cli.service_options import data_dir_option, migrated_store
from loopplan_cli.summary import table
from loopplan_platform.settings import read_settings
from loopplan_platform.store.keys import DEFAULT_TENANT, Keys
from loopplan_platform.webhooks import signing_secret


def _tenant_name(_context: click.Context, _parameter: click.Parameter, name: str) -> str:
    if not (name.isprintable() and re.fullmatch(r"\S(.{0,62}\S)?", name)):
        raise click.BadParameter("A name has 1 to 64 printable characters, and no space at either end.")
    return name


def _keys(data_dir: Path | None) -> Keys:
    return migrated_store(read_settings(data_dir=data_dir)).keys


@click.group("keys")
def command() -> None:
    """Manage API keys. Once one exists, every caller needs one."""


@command.command()
@click.argument("name", callback=_tenant_name)
@data_dir_option
def create(name: str, data_dir: Path | None) -> None:
    """Print a new key for the tenant NAME.

    The key is shown once and stored only as a digest. Keys with the same NAME see the same jobs.
    Jobs from before the first key belong to the tenant "default".
    """
    click.echo(_keys(data_dir).create(name))


@command.command("list")
@data_dir_option
def list_keys(data_dir: Path | None) -> None:
    """List the keys by id and name."""
    rows = [
        (key.id, key.tenant, f"{key.created_at:%Y-%m-%d}", key.revoked_at and f"{key.revoked_at:%Y-%m-%d}")
        for key in _keys(data_dir).all()
    ]
    lines = table(("id", "name", "created", "revoked"), rows)
    click.echo("\n".join(lines) or "There are no keys, so the service answers on localhost only.")


@command.command()
@click.argument("which", metavar="ID|NAME")
@data_dir_option
def revoke(which: str, data_dir: Path | None) -> None:
    """Revoke one key by its id, or all the keys of a name."""
    revoked = _keys(data_dir).revoke(which) if which.isprintable() else 0
    if not revoked:
        raise BadInput(f"No valid key has the id or name {quoted(which)}. See: loopplan keys list")
    click.echo(f"Revoked {counted(revoked, 'key')}.")


@command.command("webhook-secret")
@click.argument("name", default=DEFAULT_TENANT, callback=_tenant_name)
@data_dir_option
def webhook_secret(name: str, data_dir: Path | None) -> None:
    """Print the secret that signs the callbacks of the tenant NAME."""
    settings = read_settings(data_dir=data_dir)
    if not settings.secret:
        raise BadInput(f"Set LOOPPLAN_SECRET, or start `loopplan up` once to generate one in {settings.data_dir}.")
    click.echo(signing_secret(settings.secret, name))
