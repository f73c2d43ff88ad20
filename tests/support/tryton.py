"""A real Tryton on loopback, with an invented factory."""

import base64
import datetime
import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import httpx

from tests.support.processes import Server, free_port

MODULES = ["production_work", "stock_supply_production", "sale", "purchase_product_quantity"]
PASSWORD = "an invented password"
# The keys of the administrator, of a planner with the groups that the docs name, and of a user who may only read.
ADMIN, PLANNER, VIEWER = "key-of-the-administrator", "key-of-the-planner", "key-of-the-viewer"
DATABASE = "factory"


class Tryton(Server):
    """`factory` is a request whose items are loaded in place of the pump factory's."""

    def __init__(self, folder, factory=None):
        port, scripts = free_port(), Path(sys.executable).parent
        self.url, self._file = f"http://127.0.0.1:{port}", folder / f"{DATABASE}.sqlite"
        self._settings = folder / "trytond.conf"
        self._settings.write_text(f"[database]\npath = {folder}\n[web]\nlisten = 127.0.0.1:{port}\n")
        (folder / "password").write_text(PASSWORD)
        self._file.touch()
        where = ["-c", self._settings, "-d", DATABASE]
        activate = [scripts / "trytond-admin", *where, "--email", "admin@example.com", "--activate-dependencies"]
        subprocess.run(
            [*activate, "-u", *MODULES], check=True, env=os.environ | {"TRYTONPASSFILE": f"{folder}/password"}
        )
        self.seed(factory)
        self._seeded = sqlite3.connect(":memory:")
        with closing(sqlite3.connect(self._file)) as database:
            database.backup(self._seeded)
        super().__init__([scripts / "trytond", *where], folder / "trytond.log")

    def seed(self, factory):
        command = [sys.executable, "-m", "tests.support.tryton_data", self._settings]
        subprocess.run(command, input=json.dumps(factory), text=True, check=True, cwd=Path(__file__).parents[2])

    def is_ready(self):
        with suppress(httpx.TransportError):
            return httpx.post(f"{self.url}/rpc/", json={"id": 1, "method": "common.server.version", "params": []})

    def reset(self):
        with closing(sqlite3.connect(self._file)) as database:
            self._seeded.backup(database)

    def call(self, method, path, body=None, **query):
        """As the administrator, and with none of the connector's code."""
        headers = {"Authorization": f"Bearer {ADMIN}", "X-Tryton-Context": _encoded({"company": 1})}
        address = f"{self.url}/{DATABASE}/rest/model/{path}"
        answer = httpx.request(method, address, json=body, params=query, headers=headers, timeout=60)
        assert answer.is_success, answer.text
        return answer.json(object_hook=_plain) if answer.content else None

    def read(self, model, *fields, where=()):
        return self.call("GET", model, f=fields, d=_encoded(list(where)))

    def id_of(self, model, name, field="name"):
        [row] = self.read(model, "id", where=[(field, "=", name)])
        return row["id"]

    def run_supply_wizard(self):
        def ask(method, *params):
            question = {"id": 1, "method": f"wizard.stock.supply.{method}", "params": [*params, {"company": 1}]}
            answer = httpx.post(
                f"{self.url}/{DATABASE}/rpc/", json=question, auth=("admin", PASSWORD), timeout=60
            ).json()
            assert "error" not in answer, answer
            return answer["result"]

        session, *_ = ask("create")
        ask("execute", session, {"start": {"warehouses": []}}, "create_")


def _encoded(value):
    return base64.urlsafe_b64encode(json.dumps(value).encode()).decode()


def _plain(value):
    if value.get("__class__") == "date":
        return str(datetime.date(value["year"], value["month"], value["day"]))
    return float(value["decimal"]) if value.get("__class__") == "Decimal" else value
