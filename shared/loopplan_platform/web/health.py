"""Liveness and readiness, which both services answer."""

from typing import Any

from marshmallow import fields, validate

from loopplan_platform.errors import StoreFull, StoreUnavailable
from loopplan_platform.schemas import OpenSchema, described
from loopplan_platform.web.access import public
from loopplan_platform.web.blueprint import Blueprint
from loopplan_platform.web.context import backend

blueprint = Blueprint("health", __name__, description="For load balancers and monitoring.")


class LivenessSchema(OpenSchema):
    status = fields.String(required=True)


class ReadinessSchema(OpenSchema):
    status = fields.String(required=True, validate=validate.OneOf(["ready", "degraded", "unavailable"]))
    database = fields.String(required=True, validate=validate.OneOf(["up", "down"]))
    cause = fields.String(metadata=described("Why the database is down: unreachable, locked, full or misconfigured."))
    broker = fields.String(required=True, validate=validate.OneOf(["up", "down"]))
    workers = fields.Integer(required=True, metadata=described("How many jobs can run at once."))


@blueprint.get("/healthz")
@blueprint.response(200, LivenessSchema)
@public
def liveness() -> dict[str, str]:
    """Is the process alive?"""
    return {"status": "ok"}


@blueprint.get("/readyz")
@blueprint.response(200, ReadinessSchema)
@blueprint.alt_response(503, schema=ReadinessSchema, description="The database cannot store a job.")
@public
def readiness() -> tuple[dict[str, Any], int, dict[str, str]]:
    """Can the service take calls?

    Without a broker or a worker it is `degraded` and still answers 200, because it accepts jobs and runs them later.
    """
    store, workers = backend().store, 0
    broker, cause = "up" if backend().broker.is_up() else "down", store.health.fault()
    # A second wait for a database that has not answered would outlast the caller's patience.
    if cause in (None, StoreFull.cause):
        try:
            workers = store.workers.count()
        except StoreUnavailable as error:
            cause = error.cause
    if cause:
        down = {"status": "unavailable", "database": "down", "cause": cause, "broker": broker, "workers": workers}
        return down, 503, {"Retry-After": "5"}
    status = "ready" if workers and broker == "up" else "degraded"
    return {"status": status, "database": "up", "broker": broker, "workers": workers}, 200, {}
