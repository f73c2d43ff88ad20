"""The dashboard: pages drawn on the server from what models declare. Its forms post to the intake service."""

from loopplan_results.dashboard import (
    adjusting,
    assets,
    attention,
    comparing,
    items,
    job,
    load,
    overview,
    studies,
    tracing,
)

BLUEPRINTS = tuple(
    module.blueprint
    for module in (assets, overview, job, attention, items, tracing, load, adjusting, comparing, studies)
)
