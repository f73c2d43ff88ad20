"""The Prometheus metrics. They come from the store, so every results process reports the whole service."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

from flask import Response, current_app
from prometheus_client import Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from loopplan.models import MODELS
from loopplan_platform import metrics
from loopplan_platform.backend import Backend
from loopplan_platform.errors import STORE_CAUSES, StoreFull, StoreUnavailable
from loopplan_platform.store import Store
from loopplan_platform.store.queue import Load
from loopplan_platform.store.records import FINISHED, State
from loopplan_platform.web.access import takes_metrics_token
from loopplan_platform.web.blueprint import Blueprint
from loopplan_platform.web.context import backend

blueprint = Blueprint("metrics", __name__, description="For Prometheus.")

Totals = Mapping[tuple[str, ...], float]
"""One metric's totals, by label values."""


@blueprint.get("/metrics")
@blueprint.response(200, {"type": "string"}, content_type="text/plain")
@takes_metrics_token
def get_metrics() -> Response:
    """Get the metrics of the whole service

    Takes any API key, or LOOPPLAN_METRICS_TOKEN in its place.
    """
    return Response(
        generate_latest(ServiceCollector(backend())), content_type="text/plain; version=0.0.4; charset=utf-8"
    )


class ServiceCollector(Collector):
    def __init__(self, service: Backend) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        store, stored = self._service.store, []
        # A second wait for a database that has not answered would outlast the scrape.
        if (cause := store.health.fault()) in (None, StoreFull.cause):
            try:
                if cause is None:
                    current_app.extensions["traffic"].save()
                stored = list(_stored_metrics(store))
            except StoreUnavailable as error:
                cause = error.cause
        yield GaugeMetricFamily("loopplan_database_up", "1 if the database can store a job.", cause is None)
        faults = GaugeMetricFamily("loopplan_database_fault", "1 for the reason why it cannot.", labels=("cause",))
        for each in STORE_CAUSES:
            faults.add_metric((each,), each == cause)
        yield faults
        yield GaugeMetricFamily("loopplan_broker_up", "1 if the broker answers.", self._service.broker.is_up())
        yield from stored


def _stored_metrics(store: Store) -> Iterator[Metric]:
    totals: defaultdict[str, dict[tuple[str, ...], float]] = defaultdict(dict)
    for series, total in sorted(store.counters.totals().items()):
        totals[series[0]][series[1:]] = total
    load = store.queue.load()
    yield _jobs(load, totals[metrics.JOBS_FINISHED.name], totals[metrics.JOBS_DELETED.name])
    yield GaugeMetricFamily("loopplan_queue_depth", "Jobs that wait for a worker.", load.total(State.QUEUED))
    yield GaugeMetricFamily(
        "loopplan_queue_oldest_wait_seconds", "How long the oldest queued job has waited.", load.oldest_wait_seconds
    )
    yield GaugeMetricFamily("loopplan_workers", "How many jobs can run at once.", store.workers.count())
    yield GaugeMetricFamily("loopplan_callbacks_pending", "Callbacks not yet delivered.", store.callbacks.count())
    yield from (_counter(each, totals[each.name]) for each in metrics.COUNTERS)
    yield from (_histogram(each, totals[each.name]) for each in metrics.HISTOGRAMS)


def _jobs(load: Load, finished: Totals, deleted: Totals) -> Metric:
    family = GaugeMetricFamily("loopplan_jobs", "Jobs in the store.", labels=("state", "model"))
    for labels in itertools.product((state.value for state in State), MODELS):
        family.add_metric(labels, load.counts.get(labels, 0) + finished.get(labels, 0) - deleted.get(labels, 0))
    return family


def _counter(counter: metrics.Counter, totals: Totals) -> Metric:
    family = CounterMetricFamily(counter.name, counter.help, labels=counter.labels)
    from_zero = counter.from_zero
    if counter is metrics.JOBS_FINISHED:
        from_zero = tuple(itertools.product((state.value for state in FINISHED), MODELS))
    for labels, total in {**dict.fromkeys(from_zero, 0.0), **totals}.items():
        family.add_metric(labels, total)
    return family


def _histogram(histogram: metrics.Histogram, totals: Totals) -> Metric:
    family = HistogramMetricFamily(histogram.name, histogram.help, labels=histogram.labels)
    by_labels: defaultdict[tuple[str, ...], dict[str, float]] = defaultdict(dict)
    for series, total in totals.items():
        by_labels[series[:-1]][series[-1]] = total
    for labels, counts in by_labels.items():
        total = counts.pop("sum")
        buckets = [
            (floatToGoString(bound), sum(count for stored, count in counts.items() if float(stored) <= bound))
            for bound in (*histogram.bounds, math.inf)
        ]
        family.add_metric(labels, buckets, total)
    return family
