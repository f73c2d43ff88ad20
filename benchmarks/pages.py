"""How long the dashboard takes to serve a job of 450 products, beside the bundled example."""

import re
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import httpx

import loopplan
from benchmarks.jeweller import jeweller
from benchmarks.measure import Figure, seconds
from tests.support.dashboard import solved
from tests.support.service import InProcess

_ROUNDS = 31


def run(instances: Path | None) -> Iterator[Figure]:
    # Any plan will do, so the search ends with its first.
    large = jeweller(450, 20) | {"solver": {"time_limit": 600, "gap": 1}}
    yield from compared(loopplan.example(large["model"]), large, "450 products")


def compared(example: dict[str, Any], large: dict[str, Any], name: str) -> Iterator[Figure]:
    """The service keeps no result in memory, so each view costs what a job's first does."""
    with tempfile.TemporaryDirectory() as folder, InProcess(Path(folder)) as service:
        pages = [f"/jobs/{solved(service.store, request)}" for request in (example, large)]
        texts = [service.client.get(page).raise_for_status().text for page in pages]
        if not all("What to do" in text for text in texts):
            raise RuntimeError("A request got no plan, so its page's time means nothing.")
        times = _milliseconds(service.client, [[page] for page in pages])
        charts = _milliseconds(service.client, [re.findall(r'data-load="([^"]+)', text) for text in texts])
    for subject, page, its_charts in zip(("bundled example", name), times, charts, strict=True):
        yield Figure(f"job page, {subject}: time", page, "ms")
        yield Figure(f"job page, {subject}: its charts, which load after it", its_charts, "ms")
    yield Figure(f"job page: {name} against the bundled example", times[1] / times[0], "times", at_most=3)


def _milliseconds(client: httpx.Client, batches: list[list[str]]) -> list[float]:
    """The median time to get each batch of addresses. They take turns, so that a busy moment slows them alike."""

    def time_of(batch: list[str]) -> float:
        return seconds(lambda: [client.get(address).raise_for_status() for address in batch], repeats=1)

    rounds = [[time_of(batch) for batch in batches] for _ in range(_ROUNDS)]
    return [1000 * statistics.median(times) for times in zip(*rounds, strict=True)]
