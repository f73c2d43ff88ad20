"""A real Redis and a real PostgreSQL, on loopback."""

import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
import redis

from loopplan_cli.stack import broker_command
from tests.support.processes import Server, free_port
from tests.support.tools import find, tool


def redis_command(port):
    """The system's server, or else the one that `loopplan up` embeds."""
    embedded, *flags = broker_command("--bind", "127.0.0.1", "--port", str(port))
    return [find("redis-server") or embedded, *flags]


class Redis(Server):
    """It saves nothing, so it is empty after a restart."""

    def __init__(self, folder):
        port = free_port()
        self.url = f"redis://127.0.0.1:{port}/0"
        super().__init__(redis_command(port), folder / "redis.log")

    def is_ready(self):
        with suppress(redis.ConnectionError), redis.Redis.from_url(self.url) as client:
            return client.ping()


class Postgres(Server):
    def __init__(self, folder, *flags):
        binaries, data, port = Path(tool("initdb")).resolve().parent, folder / "data", free_port()
        options = {"cwd": folder}
        if os.getuid() == 0:
            # PostgreSQL refuses to run as root.
            shutil.chown(folder, "nobody")
            options["user"] = "nobody"
        initdb = [binaries / "initdb", "-D", data, "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run([*initdb, "--no-locale"], check=True, capture_output=True, **options)
        self._address = f"postgresql://postgres@127.0.0.1:{port}"
        command = [binaries / "postgres", "-D", data, "-h", "127.0.0.1", "-p", port, "-k", "", *flags]
        super().__init__(command, folder / "postgres.log", **options)

    def is_ready(self):
        with suppress(psycopg.OperationalError), psycopg.connect(f"{self._address}/postgres"):
            return True

    def new_database(self):
        """The URL of an empty database."""
        name = f"test_{secrets.token_hex(6)}"
        with psycopg.connect(f"{self._address}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{self._address}/{name}"

    def kill(self):
        """PostgreSQL's own imitation of a crash, which unlike SIGKILL leaves no shared memory behind."""
        if self.process:
            self.process.send_signal(signal.SIGQUIT)
            self.process.wait()


@contextmanager
def running_postgres(*flags):
    # Not under pytest's folder, which only its owner may enter.
    with tempfile.TemporaryDirectory(prefix="loopplan-postgres-") as folder, Postgres(Path(folder), *flags) as server:
        yield server
