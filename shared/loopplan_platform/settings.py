"""Settings, read from the environment variables named LOOPPLAN_*."""

import dataclasses
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from loopplan import Limits
from loopplan_platform.addresses import PREFIX_PATTERN
from loopplan_platform.broker_address import BrokerAddress
from loopplan_platform.errors import SetupError

PREFIX = "LOOPPLAN_"
SECRET_FILE = "secret"
# For each web process. A call holds a thread while it waits for a job or sends its body, and some must stay free.
WAITING_THREADS, UPLOADING_THREADS = 400, 128
WEB_THREADS = WAITING_THREADS + UPLOADING_THREADS + 272


def _above_zero(kind: type[int] | type[float]) -> Callable[[str], float]:
    def read(text: str) -> float:
        try:
            number = kind(text)
        except ValueError:
            number = 0
        if not 0 < number < math.inf:
            raise ValueError(f"must be a {'whole ' if kind is int else ''}number above zero, not {text!r}")
        return number

    return read


def _one_of(*choices: str) -> Callable[[str], str]:
    def read(text: str) -> str:
        if text.lower() not in choices:
            raise ValueError(f"must be one of {', '.join(choices)}, not {text!r}")
        return text.lower()

    return read


def _broker_url(text: str) -> str:
    BrokerAddress.parse(text)
    return text


def _path_prefix(text: str) -> str:
    if not PREFIX_PATTERN.fullmatch(prefix := text.rstrip("/")):
        raise ValueError(f"must be a plain path such as /planning, not {text!r}")
    return prefix


def _hosts(text: str) -> frozenset[str]:
    hosts = frozenset(text.lower().replace(",", " ").split())
    if any(mark in host for host in hosts for mark in "/*@"):
        raise ValueError("must list exact hosts, such as erp.example.com or erp.example.com:8443")
    return hosts


def _setting(default: Any, read: Callable[[str], Any], *, secret: bool = False) -> Any:
    return field(default=default, metadata={"read": read}, repr=not secret)


@dataclass(frozen=True)
class Settings:
    """Each field is set by the variable of its name: `lease_seconds` by LOOPPLAN_LEASE_SECONDS."""

    data_dir: Path = _setting(Path(".loopplan"), Path)
    database_url: str = _setting("", str, secret=True)
    broker_url: str = _setting("", _broker_url, secret=True)
    secret: str = _setting("", str, secret=True)
    metrics_token: str = _setting("", str, secret=True)
    webhook_hosts: frozenset[str] = _setting(frozenset(), _hosts)
    path_prefix: str = _setting("", _path_prefix)
    drain_seconds: float | None = _setting(None, _above_zero(float))
    lease_seconds: float = _setting(15.0, _above_zero(float))
    solver_memory_mb: int = _setting(4096, _above_zero(int))
    solver_grace_seconds: float = _setting(20.0, _above_zero(float))
    retention_days: float | None = _setting(None, _above_zero(float))
    max_body_bytes: int = _setting(32 * 2**20, _above_zero(int))
    max_queued_jobs: int = _setting(10_000, _above_zero(int))
    max_running_jobs: int | None = _setting(None, _above_zero(int))
    web_processes: int = _setting(1, _above_zero(int))
    log_level: str = _setting("info", _one_of("debug", "info", "warning", "error"))
    log_format: str = _setting("auto", _one_of("auto", "json", "text"))
    limits: Limits = field(default_factory=Limits)


def read_settings(environment: Mapping[str, str] = os.environ, data_dir: Path | None = None) -> Settings:
    """Read the settings. The data folder supplies the database and the secret where the environment names none."""
    readers = {each.name: each.metadata["read"] for each in dataclasses.fields(Settings) if each.metadata}
    settings = Settings(**_read(environment, PREFIX, readers), limits=read_limits(environment))
    folder = (data_dir or settings.data_dir).resolve()
    return dataclasses.replace(
        settings,
        data_dir=folder,
        database_url=settings.database_url or default_database_url(folder),
        secret=settings.secret or _stored_secret(folder),
    )


def read_limits(environment: Mapping[str, str] = os.environ) -> Limits:
    """Each of the library's limits is set by LOOPPLAN_MAX_ and its name: `rows` by LOOPPLAN_MAX_ROWS."""
    readers = {each.name: _above_zero(int) for each in dataclasses.fields(Limits)}
    return Limits(**_read(environment, f"{PREFIX}MAX_", readers))


def default_database_url(data_dir: Path) -> str:
    escaped = str(data_dir / "loopplan.db").replace("%", "%25").replace("?", "%3F")
    return f"sqlite:///{escaped}"


def _stored_secret(data_dir: Path) -> str:
    try:
        return (data_dir / SECRET_FILE).read_text().strip()
    except (FileNotFoundError, NotADirectoryError):
        return ""
    except OSError as error:
        raise SetupError(f"Cannot read {error.filename}: {error.strerror}.") from error


def _read(environment: Mapping[str, str], prefix: str, readers: Mapping[str, Callable[[str], Any]]) -> dict[str, Any]:
    values, faults = {}, []
    for name, read in readers.items():
        variable = prefix + name.upper()
        # Compose files pass an unset variable on as an empty one.
        if text := environment.get(variable, "").strip():
            try:
                values[name] = read(text)
            except ValueError as error:
                faults.append(f"{variable} {error}" + ("" if str(error).endswith("?") else "."))
    if faults:
        raise SetupError("\n".join(faults))
    return values
