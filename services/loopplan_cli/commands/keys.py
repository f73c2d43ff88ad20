import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import click

from loopplan.wording import counted, quoted
from loopplan_cli.errors import BadInput
from loopplan_cli.service_options import data_dir_option, migrated_store, tenant_name
from loopplan_cli.summary import table
from loopplan_platform.settings import read_settings
from loopplan_platform.store.keys import DEFAULT_TENANT, Keys
from loopplan_platform.store.records import now
from loopplan_platform.webhooks import signing_secret


def _expiry(_context: click.Context, _parameter: click.Parameter, text: str | None) -> datetime | None:
    if text is None:
        return None
    try:
        if span := re.fullmatch(r"(\d+)([dh])", text):
            moment = now() + int(span[1]) * timedelta(hours=24 if span[2] == "d" else 1)
        else:
            moment = datetime.fromisoformat(text)
        moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise click.BadParameter("Give days or hours from now, as 90d or 12h, or a date, as 2027-06-30.") from None
    if moment <= now():
        raise click.BadParameter(f"{moment:%Y-%m-%d %H:%M} UTC has passed.")
    return moment


def _keys(data_dir: Path | None) -> Keys:
    return migrated_store(read_settings(data_dir=data_dir)).keys


@click.group("keys")
def command() -> None:
    """Manage API keys. Once one exists, every caller needs one."""


@command.command()
@click.argument("name", callback=tenant_name)
@click.option("--read-only", is_flag=True, help="The key can read and validate, but change nothing.")
@click.option("--expires", metavar="WHEN", callback=_expiry, help="As 90d, 12h or 2027-06-30 (at its start, in UTC).")
@data_dir_option
def create(name: str, read_only: bool, expires: datetime | None, data_dir: Path | None) -> None:
    """Print a new key for the tenant NAME.

    The key is shown once and stored only as a digest. Keys with the same NAME see the same jobs.
    Jobs from before the first key belong to the tenant "default".
    """
    click.echo(_keys(data_dir).create(name, is_read_only=read_only, expires_at=expires))


@command.command("list")
@data_dir_option
def list_keys(data_dir: Path | None) -> None:
    """List the keys by id and name."""
    rows = [
        (
            key.id,
            key.tenant,
            f"{key.created_at:%Y-%m-%d}",
            key.revoked_at and f"{key.revoked_at:%Y-%m-%d}",
            "read-only" if key.is_read_only else "full",
            key.expires_at and f"{key.expires_at:%Y-%m-%d %H:%M}" + " (expired)" * key.has_expired,
        )
        for key in _keys(data_dir).all()
    ]
    lines = table(("id", "name", "created", "revoked", "access", "expires (UTC)"), rows)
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
@click.argument("name", default=DEFAULT_TENANT, callback=tenant_name)
@data_dir_option
def webhook_secret(name: str, data_dir: Path | None) -> None:
    """Print the secret that signs the callbacks of the tenant NAME."""
    settings = read_settings(data_dir=data_dir)
    if not settings.secret:
        raise BadInput(f"Set LOOPPLAN_SECRET, or start `loopplan up` once to generate one in {settings.data_dir}.")
    click.echo(signing_secret(settings.secret, name))
