"""The Flask application that both services start from."""

from collections.abc import Iterable
from importlib.metadata import version

import flask
import flask_smorest
from flask.json.provider import DefaultJSONProvider

from loopplan_platform.backend import Backend
from loopplan_platform.schemas import ProblemSchema
from loopplan_platform.web import health
from loopplan_platform.web.access import guard
from loopplan_platform.web.prefix import UnderPrefix
from loopplan_platform.web.problems import answer_with_problem
from loopplan_platform.web.traffic import Traffic


class _Api(flask_smorest.Api):
    ERROR_SCHEMA = ProblemSchema

    def _register_error_handlers(self) -> None:
        self._app.register_error_handler(Exception, answer_with_problem)


class _Json(DefaultJSONProvider):
    sort_keys = False


def create_service(service: str, backend: Backend, blueprints: Iterable[flask.Blueprint]) -> flask.Flask:
    """API blueprints enter the OpenAPI document. Plain Flask blueprints, which serve pages, do not."""
    app = flask.Flask(f"loopplan_{service}", static_folder=None)
    app.json = _Json(app)
    app.wsgi_app = UnderPrefix(app.wsgi_app, backend.settings.path_prefix)  # type: ignore[method-assign]
    app.url_map.merge_slashes = False
    app.config.update(
        API_TITLE="loopplan",
        API_VERSION=version("loopplan"),
        OPENAPI_VERSION="3.1.0",
        PROVIDE_AUTOMATIC_OPTIONS=False,
    )
    app.extensions["loopplan"] = backend
    Traffic(app, service, backend.store.counters)
    app.before_request(guard)
    app.after_request(_add_safe_defaults)
    api = app.extensions["api"] = _Api(app)
    for blueprint in blueprints:
        registry = api if isinstance(blueprint, flask_smorest.Blueprint) else app
        registry.register_blueprint(blueprint)
    api.register_blueprint(health.blueprint)
    return app


def _add_safe_defaults(response: flask.Response) -> flask.Response:
    response.headers.setdefault("X-Content-Type-Options", "nosniff")
    response.headers.setdefault("X-Frame-Options", "DENY")
    response.headers.setdefault("Referrer-Policy", "same-origin")
    response.headers.setdefault("Cache-Control", "no-store")
    return response
