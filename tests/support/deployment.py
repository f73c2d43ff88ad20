"""The files under deploy/, and the compose stack rebuilt from real processes on loopback, with no Docker engine."""

import os
import re
import shlex
import shutil
import socket
import subprocess
from contextlib import ExitStack, suppress
from pathlib import Path

import click
import httpx
import psycopg
import yaml

from loopplan_cli.main import main
from tests.support.processes import LOOPPLAN, Server, environment, free_port
from tests.support.servers import redis_command
from tests.support.service import Calls, bearer
from tests.support.tools import tool

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"

# It does what setup.sh asks of Docker, but runs the command of a one-off container on this machine.
DOCKER = f"""#!/bin/sh
case "$1 $2" in
    "compose version" | "compose up") echo "chatter" ;;
    "compose port") echo "127.0.0.1:8000" ;;
    "compose run") while [ "$1" != migrate ]; do shift; done; shift; exec {shlex.join(LOOPPLAN)} "$@" ;;
    *) exit 64 ;;
esac
"""
NO_DOCKER = "#!/bin/sh\nexit 127\n"


def run_setup(folder, *arguments, docker=NO_DOCKER, **settings):
    """Run a copy of setup.sh whose repository is this folder, with a script in place of Docker."""
    for name in ("deploy", "bin"):
        (folder / name).mkdir(exist_ok=True)
    (folder / "bin/docker").write_text(docker)
    (folder / "bin/docker").chmod(0o755)
    variables = environment(**settings) | {"PATH": f"{folder / 'bin'}:{os.environ['PATH']}"}
    script = shutil.copy(DEPLOY / "setup.sh", folder / "deploy")
    return subprocess.run([script, *arguments], capture_output=True, text=True, env=variables, timeout=120)


def dotenv(folder):
    return dict(line.split("=", 1) for line in (folder / ".env").read_text().splitlines())


def interpolated(text, variables):
    """${NAME}, ${NAME:-default} and ${NAME:?hint}. Raises KeyError for a variable that is needed and not set."""

    def value(match):
        return variables.get(match[1], match[3]) if match[2] == ":-" else variables[match[1]]

    return re.sub(r"\$\{(\w+)(?:(:[-?])([^}]*))?}", value, text)


def compose(variables):
    return yaml.safe_load(interpolated((ROOT / "docker-compose.yml").read_text(), variables))


def parsed(arguments):
    """The parameters that the real command makes of these arguments. Raises click.UsageError."""
    name, *rest = arguments
    return main.get_command(click.Context(main), name).make_context(name, rest).params


class Listener(Server):
    def __init__(self, command, port, log_path, **options):
        super().__init__(command, log_path, **options)
        self.port = port

    def is_ready(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True


class ComposeStack(Calls):
    """Each service of docker-compose.yml with its own command and environment. Only the addresses differ."""

    def __init__(self, folder, postgres, **dotenv_lines):
        self._folder = folder
        (folder / ".env").write_text("".join(f"{name}={value}\n" for name, value in dotenv_lines.items()))
        run_setup(folder)
        self.variables = dotenv(folder)
        database = httpx.URL(postgres.new_database())
        self.ports = {"5432": database.port} | {port: free_port() for port in ("6379", "8001", "8002", "8080")}
        self.services = compose(self.variables)["services"]
        own = self.services["postgres"]["environment"]
        with psycopg.connect(str(database), autocommit=True) as connection:
            connection.execute(f"CREATE ROLE {own['POSTGRES_USER']} LOGIN")
            connection.execute(f"CREATE DATABASE {own['POSTGRES_DB']} OWNER {own['POSTGRES_USER']}")
        self.url = f"http://127.0.0.1:{self.ports['8080']}"
        self.parts = {}

    def local(self, text):
        """With loopback and a free port for each service's name and port."""
        text = re.sub(rf"\b({'|'.join(self.services)})(?=:\d{{4}}\b)|0\.0\.0\.0", "127.0.0.1", text)
        return re.sub(rf"(?:^|(?<=:))({'|'.join(self.ports)})\b", lambda match: str(self.ports[match[1]]), text)

    def environment_of(self, name):
        service = self.services[name]
        from_file = self.variables if service.get("env_file") == [".env"] else {}
        return from_file | {variable: self.local(str(value)) for variable, value in service["environment"].items()}

    def _loopplan(self, name):
        command = [*LOOPPLAN, *map(self.local, self.services[name]["command"])]
        return command, {"env": environment() | self.environment_of(name), "cwd": self._folder}

    def _gateway(self):
        template = (DEPLOY / "gateway/default.conf.template").read_text()
        # The image takes this one from /etc/resolv.conf. It is never asked, since the services have numeric addresses.
        variables = self.environment_of("gateway") | {"NGINX_LOCAL_RESOLVERS": "127.0.0.1"}
        variables["LISTEN"] = f"127.0.0.1:{variables['LISTEN']}"
        spools = (f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        outer = "daemon off; master_process off; pid nginx.pid; error_log stderr; events {} http { access_log off;"
        (self._folder / "nginx.conf").write_text(f"{outer} {' '.join(spools)}\n{interpolated(template, variables)}}}")
        command = [tool("nginx"), "-e", "stderr", "-p", self._folder, "-c", "nginx.conf"]
        return Listener(command, self.ports["8080"], self._folder / "gateway.log")

    def __enter__(self):
        folder, port = self._folder, self.ports["6379"]
        redis = [*redis_command(port), *self.services["redis"]["command"][1:]]
        self.parts = {"gateway": self._gateway(), "redis": Listener(redis, port, folder / "redis.log", cwd=folder)}
        command, options = self._loopplan("migrate")
        subprocess.run(command, check=True, **options)
        for name, port in (("worker", None), ("intake", "8001"), ("results", "8002")):
            command, options = self._loopplan(name)
            log = folder / f"{name}.log"
            part = Listener(command, self.ports[port], log, **options) if port else Server(command, log, **options)
            self.parts[name] = part
        with ExitStack() as running:
            for part in self.parts.values():
                running.enter_context(part)
            database_url = self.environment_of("migrate")["LOOPPLAN_DATABASE_URL"]
            self.key = run_setup(folder, "acme", docker=DOCKER, database_url=database_url).stdout.removesuffix("\n")
            client = httpx.Client(base_url=self.url, headers=bearer(self.key), trust_env=False, timeout=60)
            self.client = running.enter_context(client)
            self._running = running.pop_all()
        return self

    def __exit__(self, *_):
        self._running.close()
