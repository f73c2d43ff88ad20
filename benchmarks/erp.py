"""Pulling an invented factory from a real Tryton on loopback."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import httpx

import loopplan
from benchmarks.factories import factory
from benchmarks.measure import Figure
from loopplan.erp.live.wire import PAGE
from tests.support.tryton import DATABASE, PLANNER, Tryton


class Stopwatch(httpx.HTTPTransport):
    """Counts the calls, the records in their answers, and the time until each answer is whole."""

    calls = records = seconds = 0

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        started = time.perf_counter()
        answer = super().handle_request(request)
        answer.read()
        self.seconds += time.perf_counter() - started
        self.calls += 1
        self.records += answer.content.count(b'"__name__"')
        return answer


def run(instances: Path | None) -> Iterator[Figure]:
    (few, _), (many, seconds) = _pull(20), _pull(2000)
    yield Figure("20 items: calls", few.calls)
    yield Figure(
        f"2,000 items: calls, for pages of {PAGE:,} records", many.calls, at_most=few.calls + many.records / PAGE
    )
    yield Figure("2,000 items: time", seconds, "s")
    yield Figure("2,000 items: time, against that of Tryton's answers", seconds / many.seconds, "times", at_most=3)


def _pull(items: int) -> tuple[Stopwatch, float]:
    with tempfile.TemporaryDirectory() as folder, Tryton(Path(folder), factory(items)) as tryton:
        # The first pull also pays for Tryton's start.
        for _ in range(2):
            stopwatch, started = Stopwatch(), time.perf_counter()
            with loopplan.Erp("tryton", tryton.url, DATABASE, PLANNER, transport=stopwatch) as erp:
                request, _ = erp.pull()
        assert len(request["data"]["products"]) >= 0.9 * items
        return stopwatch, time.perf_counter() - started
