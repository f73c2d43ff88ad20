"""A live Odoo 19, or else its recorded answers.

LOOPPLAN_TEST_ODOO names one, as `URL DATABASE KEY`: an administrator's key for a scratch database without demo data,
with the apps mrp, mrp_subcontracting, purchase and sale_management. The tests add companies to it. With
LOOPPLAN_TEST_RECORD set too, they write its answers over the recordings.
"""

import json
import os
from collections import defaultdict, deque
from contextlib import contextmanager
from pathlib import Path

import httpx

import loopplan

RECORDINGS = Path(__file__).parents[1] / "loopplan/erp/odoo/recordings"


def _question(request):
    return [request.url.path, json.loads(request.content or "null")]


class Recorder(httpx.HTTPTransport):
    """Headers are not kept, so no key is."""

    def __init__(self):
        super().__init__()
        self.calls = []

    def handle_request(self, request):
        answer = super().handle_request(request)
        answer.read()
        body = answer.json() if "json" in answer.headers.get("Content-Type", "") else "a page"
        said = {"message": body["message"]} if answer.is_error and isinstance(body, dict) else body
        self.calls.append([*_question(request), answer.status_code, said])
        return answer

    def close(self):
        """It serves several clients."""


class Player(httpx.BaseTransport):
    """Answers only what was asked of the live Odoo, word for word. The same question gets its answers in turn."""

    def __init__(self, path):
        self._answers = defaultdict(deque)
        for *question, status, body in map(json.loads, path.read_text().splitlines()):
            self._answers[json.dumps(question, sort_keys=True)].append((status, body))

    def handle_request(self, request):
        question = json.dumps(_question(request), sort_keys=True)
        assert self._answers[question], f"Odoo was never asked {question}. Record again: see {__name__}."
        status, body = self._answers[question].popleft()
        return httpx.Response(status, text=json.dumps(body))


class Odoo:
    """Calls for setting up and reading back, with none of the connector's code."""

    def __init__(self, url, database, key, transport):
        self.address, self.transport, self.context = {"url": url, "database": database, "key": key}, transport, {}
        headers = {"Authorization": f"Bearer {key}", "X-Odoo-Database": database}
        self._http = httpx.Client(base_url=url, headers=headers, transport=transport, timeout=300)

    def connect(self, **other):
        return loopplan.Erp("odoo", **self.address | {"transport": self.transport} | other)

    def call(self, model, method, **arguments):
        answer = self._http.post(f"/json/2/{model}/{method}", json={"context": self.context, **arguments})
        assert answer.is_success, answer.json()["message"]
        return answer.json()

    def add(self, model, **values):
        return self.call(model, "create", vals_list=[values])[0]

    def read(self, model, *fields, where=()):
        return self.call(model, "search_read", domain=list(where), fields=fields, order="id")

    def find(self, model, **fields):
        domain = [(name, "=", value) for name, value in fields.items()]
        return self.call(model, "search", domain=domain, order="id", context=self.context | {"active_test": False})[0]


@contextmanager
def odoo(recording, variable="LOOPPLAN_TEST_ODOO"):
    path, live = RECORDINGS / f"{recording}.jsonl", os.environ.get(variable)
    if not live:
        yield Odoo("http://127.0.0.1:1", "recorded", "no-key", Player(path))
        return
    recorder = Recorder()
    yield Odoo(*live.split(), recorder)
    if os.environ.get("LOOPPLAN_TEST_RECORD"):
        path.write_text("".join(json.dumps(call, separators=(",", ":")) + "\n" for call in recorder.calls))
