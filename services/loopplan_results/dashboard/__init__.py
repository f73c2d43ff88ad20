"""The dashboard: pages drawn on the server from what models declare. Its forms post to the intake service."""

from loopplan_results.dashboard import adjusting, assets, comparing, job, overview, studies

BLUEPRINTS = tuple(module.blueprint for module in (assets, overview, job, adjusting, comparing, studies))
