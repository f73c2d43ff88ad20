"""The results service: every call that only reads."""

from flask import Blueprint, Flask

from loopplan_platform.backend import Backend
from loopplan_platform.web.app import create_service
from loopplan_results import dashboard, desk, events, files, jobs, metrics, models, openapi, results, studies

BLUEPRINTS: tuple[Blueprint, ...] = (
    jobs.blueprint,
    results.blueprint,
    desk.blueprint,
    events.blueprint,
    studies.blueprint,
    models.blueprint,
    files.blueprint,
    metrics.blueprint,
    openapi.blueprint,
    openapi.swagger_ui,
    *dashboard.BLUEPRINTS,
)


def create_app(backend: Backend) -> Flask:
    return create_service("results", backend, BLUEPRINTS)
