"""What the service adds to a solve, and the memory that it takes while idle."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import ROOT, Figure, case, seconds
from tests.support.processes import run_loopplan
from tests.support.service import Stack

MOST_WORKERS_BY_DEFAULT = 3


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
    yield Figure(f"{stack_name}, sum of resident sizes", sum(each.rss for each in memory) / 2**20, "MB", at_most=600)
    yield Figure(f"{stack_name}, shared pages counted once", sum(each.pss for each in memory) / 2**20, "MB")
