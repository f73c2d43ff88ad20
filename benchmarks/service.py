"""What the service adds to a solve, its memory, what one tenant costs another, and how soon it refuses."""

import json
import signal
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psycopg

import loopplan
from benchmarks.measure import ROOT, Figure, case, peak_megabytes, seconds
from loopplan.files.writing.request_workbook import request_workbook
from tests.support.processes import run_loopplan, running, send, wait_for
from tests.support.servers import running_postgres
from tests.support.service import Stack, bearer, small_request

MOST_WORKERS_BY_DEFAULT = 3
# Padded, so that the memory is that of a large body and the run is still short.
LARGE_ROWS, LARGE_BYTES = 30_000, 21 * 2**20


def run(instances: Path | None) -> Iterator[Figure]:
    request, path = case("lot_sizing", "paper_fuzzy_goals"), ROOT / "tests/cases/lot_sizing/paper_fuzzy_goals.json"
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder), workers=MOST_WORKERS_BY_DEFAULT) as stack:
        alone = seconds(lambda: run_loopplan("solve", path).check_returncode(), repeats=7)
        served = seconds(lambda: stack.result(stack.submit(request)), repeats=7)
        memory = [process.memory_full_info() for process in stack.processes]
    yield Figure("a whole `loopplan solve` process", alone, "s")
    yield Figure("submit to result", served, "s")
    yield Figure("submit to result / `loopplan solve`", served / alone, "x", at_most=1.5)
    stack_name = f"idle stack with {MOST_WORKERS_BY_DEFAULT} workers"
    yield Figure(f"{stack_name}, sum of resident sizes", sum(each.rss for each in memory) / 2**20, "MB", at_most=700)
    yield Figure(f"{stack_name}, shared pages counted once", sum(each.pss for each in memory) / 2**20, "MB")
    for measure in (large_bodies, refusals):
        with tempfile.TemporaryDirectory() as folder:
            yield from measure(Path(folder))


def large_bodies(folder: Path, at_once: int = 31) -> Iterator[Figure]:
    """A small workbook of one tenant, while the web process checks another's large bodies."""
    request = loopplan.example("closed_loop_mrp")
    request["data"]["demand"] = request["data"]["demand"][:1] * LARGE_ROWS
    body, workbook = (
        json.dumps(request).ljust(LARGE_BYTES).encode(),
        request_workbook(loopplan.example("closed_loop_mrp")),
    )
    with Stack(folder) as stack, ThreadPoolExecutor(at_once) as pool:
        ours, theirs = bearer(stack.new_key("small")), bearer(stack.new_key("large"))
        web = running(stack.processes, "web_part")[-1]

        def send_small() -> None:
            stack.client.post("/v1/validate", files={"file": workbook}, headers=ours).raise_for_status()

        def send_large() -> None:
            headers = theirs | {"Content-Type": "application/json"}
            stack.client.post("/v1/validate", content=body, headers=headers, timeout=600).raise_for_status()

        alone, one_large = seconds(send_small), seconds(send_large, repeats=1)
        peak_with_one = peak_megabytes(web.pid)
        calls = [pool.submit(send_large) for _ in range(at_once)]
        wait_for(lambda: any(call.done() for call in calls))
        behind = max(seconds(send_small, repeats=1) for _ in range(5))
        for call in calls:
            call.result()
        peak = peak_megabytes(web.pid)
    subject = f"{at_once} bodies of {len(body) / 2**20:.0f} MB at once"
    yield Figure("a small workbook alone", alone, "s")
    yield Figure(f"the same behind another tenant's {subject}", behind, "s")
    yield Figure("that / checking one of those bodies", behind / one_large, "x", at_most=1)
    yield Figure(f"peak memory with {subject}", peak, "MB")
    yield Figure("that / the peak with one", peak / peak_with_one, "x", at_most=2)


def refusals(folder: Path) -> Iterator[Figure]:
    with Stack(folder) as stack, stack.store.database.write():
        yield _slowest_503("SQLite locked", stack)
    with running_postgres() as postgres, Stack(folder, database_url=(url := postgres.new_database())) as stack:
        with psycopg.connect(url) as holder:
            holder.execute("LOCK TABLE jobs")
            yield _slowest_503("PostgreSQL locked", stack)
        send(frozen := postgres.processes, signal.SIGSTOP)
        try:
            yield _slowest_503("PostgreSQL frozen", stack)
        finally:
            send(frozen, signal.SIGCONT)


def _slowest_503(fault: str, stack: Stack, callers: int = 40) -> Figure:
    def refused(caller: int) -> None:
        answer = stack.client.post("/v1/jobs", json=small_request()) if caller % 4 else stack.client.get("/readyz")
        assert answer.status_code == 503, answer.text

    time.sleep(1)  # readiness may be that old
    with ThreadPoolExecutor(callers) as pool:
        slowest = seconds(lambda: list(pool.map(refused, range(callers))), repeats=1)
    return Figure(f"{fault}: the slowest 503 of {callers} calls at once", slowest, "s", at_most=10)
