"""API keys. Only a digest of each is stored."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from loopplan_platform.store.database import Database
from loopplan_platform.store.records import now
from loopplan_platform.store.tables import api_keys

DEFAULT_TENANT = "default"
"""Owns the jobs that were submitted while there was no key."""

_KEYS = sa.select(*(column for column in api_keys.c if column is not api_keys.c.digest))
_UNREVOKED = api_keys.c.revoked_at.is_(None)
_BY_DIGEST = _KEYS.where(_UNREVOKED, api_keys.c.digest == sa.bindparam("value"))
_BY_ID = _KEYS.where(_UNREVOKED, api_keys.c.id == sa.bindparam("value"))
_ANY = sa.select(api_keys.c.id).limit(1)


@dataclass(frozen=True)
class Key:
    id: str
    tenant: str
    created_at: datetime
    revoked_at: datetime | None
    expires_at: datetime | None
    is_read_only: bool

    @property
    def has_expired(self) -> bool:
        return self.expires_at is not None and self.expires_at <= now()


class Keys:
    def __init__(self, database: Database) -> None:
        self._database = database

    def create(self, tenant: str, *, is_read_only: bool = False, expires_at: datetime | None = None) -> str:
        """A new key. It shows its id, so that an operator can tell which one to revoke."""
        key_id = secrets.token_hex(6)
        token = f"lp_{key_id}_{secrets.token_hex(24)}"
        key = Key(key_id, tenant, now(), None, expires_at, is_read_only)
        with self._database.write() as connection:
            connection.execute(api_keys.insert().values(**vars(key), digest=_digest(token)))
        return token

    def by_token(self, token: str) -> Key | None:
        """The key unless it is revoked. It may have expired, which its holder is to be told."""
        return self._unrevoked(_BY_DIGEST, _digest(token))

    def by_id(self, key_id: str) -> Key | None:
        """The key if it is still good."""
        key = self._unrevoked(_BY_ID, key_id)
        return None if key is None or key.has_expired else key

    def exist(self) -> bool:
        """Revoked and expired keys count: the end of the last one must not open the service."""
        with self._database.read() as connection:
            return connection.scalar(_ANY) is not None

    def all(self) -> list[Key]:
        with self._database.read() as connection:
            return [Key(*row) for row in connection.execute(_KEYS.order_by(api_keys.c.created_at))]

    def revoke(self, which: str) -> int:
        """Revoke one key, given itself or its id, or every key of a tenant. Returns how many."""
        named = (api_keys.c.id == which) | (api_keys.c.tenant == which) | (api_keys.c.digest == _digest(which))
        with self._database.write() as connection:
            return connection.execute(api_keys.update().where(_UNREVOKED, named).values(revoked_at=now())).rowcount

    def _unrevoked(self, query: sa.Executable, value: str) -> Key | None:
        with self._database.read() as connection:
            row = connection.execute(query, {"value": value}).first()
        return Key(*row) if row else None


def _digest(token: str) -> str:
    # A key has 192 random bits, so a slow password hash would add nothing.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
