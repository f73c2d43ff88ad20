"""The service's secret. The database remembers which it ran with, so that no restore changes it unnoticed."""

import logging
import secrets

from loopplan_platform.errors import SetupError
from loopplan_platform.settings import SECRET_FILE, Settings
from loopplan_platform.store import Store
from loopplan_platform.webhooks import fingerprint

log = logging.getLogger(__name__)

_FACT = "secret_fingerprint"
_CHANGED = (
    "The secret is not the one that this database ran with, so every callback's signature changes. "
    "If that is not meant, stop and restore the secret"
)


def provide_secret(settings: Settings, store: Store) -> None:
    """Generate one into the data folder if there is none, unless receivers of callbacks rely on an earlier one."""
    if settings.secret:
        note_secret(settings.secret, store)
        return
    path = settings.data_dir / SECRET_FILE
    # An earlier release noted no fingerprint, but never ran a job without a secret.
    had_one = store.facts.get(_FACT) or store.jobs.newest(None, 1)
    if had_one and settings.webhook_hosts:
        raise SetupError(
            f"This database ran with a secret, and a new one would change every callback's signature. Restore {path} "
            "from the backup, or set LOOPPLAN_SECRET. If it is lost, set a new one and tell the receivers."
        )
    if had_one:
        log.warning(_CHANGED)
    secret = secrets.token_urlsafe(32)
    try:
        path.touch(mode=0o600)
        path.write_text(f"{secret}\n")
    except OSError as error:
        raise SetupError(f"Cannot write to the data folder {settings.data_dir}: {error.strerror}.") from error
    store.facts.set(_FACT, fingerprint(secret))


def note_secret(secret: str, store: Store) -> None:
    if (earlier := store.facts.get(_FACT)) != fingerprint(secret):
        if earlier:
            log.warning(_CHANGED)
        store.facts.set(_FACT, fingerprint(secret))
