"""The results service: every call that only reads."""

from flask import Blueprint, Flask

from loopplan_platform.backend import Backend
from loopplan_platform.web.app import create_service
from loopplan_results import dashboard, files, jobs, metrics, models, openapi, results, studies

BLUEPRINTS: tuple[Blueprint, ...] = (
    jobs.blueprint,
    results.blueprint,
    studies.blueprint,
    models.blueprint,
    files.blueprint,
    metrics.blueprint,
    openapi.blueprint,
    openapi.try_it_page,
    *dashboard.BLUEPRINTS,
)


def create_app(backend: Backend) -> Flask:
    return create_service("results", backend, BLUEPRINTS)
