"""How sqlite.sql, postgresql.sql and their answers were made. It runs only in a checkout of commit 5060c5a:

PYTHONPATH=.:shared:services python make_databases.py FOLDER
"""

import json
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

from loopplan_platform.store.migrations import latest_revision
from loopplan_platform.store.queue import Failure
from tests.support.servers import running_postgres
from tests.support.service import InProcess, bearer, small_request
from tests.support.studies import su_study, submitted

QUOTED_KEY = {"Idempotency-Key": '"order-7"'}


def fill(service):
    """Jobs in every state, a study, a callback that is due and two keys. Returns what the release answers."""
    key, revoked = service.new_key("acme"), service.new_key("gone")
    service.store.keys.revoke("gone")
    service.client.headers.update(bearer(key))
    request = small_request(name="Wöche 12", reference="PO-7", metadata={"plant": [1, None]})
    succeeded = service.submit(request, headers=QUOTED_KEY)
    study = submitted(service, su_study({"field": "data.demand", "scale": [0.94, 1]}))
    service.run_jobs()
    failed, running = service.submit(), service.submit()
    service.store.queue.fail(service.store.queue.claim(failed, 60), Failure("solver_hung", "It hung."))
    service.store.queue.renew(service.store.queue.claim(running, 60), 60, {"solves_done": 0, "gap": 0.25})
    service.store.jobs.cancel([service.submit(small_request(callback_url="https://erp.example/plans"))])
    service.client.post(f"/v1/jobs/{succeeded}/rerun", json={"priority": "high"}).raise_for_status()

    paths = ["/v1/jobs", "/v1/studies", study["links"]["self"], f"/v1/jobs/{succeeded}/orders"]
    for job in service.client.get("/v1/jobs").json()["jobs"]:
        paths += [job["links"][part] for part in ("self", "request", *(["result"] if job["summary"] else []))]
    answers = {path: service.client.get(path).raise_for_status().json() for path in paths}
    return {"key": key, "revoked_key": revoked, "retry": [request, QUOTED_KEY, succeeded], "answers": answers}


def make(folder, name, url, dump):
    with (
        tempfile.TemporaryDirectory() as data,
        InProcess(Path(data), database_url=url, webhook_hosts="erp.example") as old,
    ):
        (folder / f"{name}.json").write_text(json.dumps(fill(old)) + "\n")
    lines = (line for line in dump() if line and not line.startswith(("--", "\\")))
    (folder / f"{name}.sql").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    assert latest_revision() == "0002"
    with tempfile.NamedTemporaryFile() as file, running_postgres() as postgres:
        make(Path(sys.argv[1]), "sqlite", f"sqlite:///{file.name}", lambda: sqlite3.connect(file.name).iterdump())
        url = postgres.new_database()
        pg_dump = [Path(postgres.command[0]).with_name("pg_dump"), "--inserts", "--no-owner", url]
        make(Path(sys.argv[1]), "postgresql", url, lambda: subprocess.check_output(pg_dump, text=True).splitlines())
