"""The intake service: every call that changes something."""

from flask import Flask

from loopplan_intake import forms, jobs, receiving, studies
from loopplan_platform.backend import Backend
from loopplan_platform.web.app import create_service

BLUEPRINTS = (jobs.blueprint, studies.blueprint, forms.blueprint)


def create_app(backend: Backend) -> Flask:
    app = create_service("intake", backend, BLUEPRINTS)
    app.before_request(receiving.receive)
    return app
