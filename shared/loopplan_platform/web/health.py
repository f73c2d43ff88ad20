"""Liveness and readiness, which both services answer."""

from typing import Any

from marshmallow import fields, validate

from loopplan_platform.errors import StoreUnavailable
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
@blueprint.alt_response(503, schema=ReadinessSchema, description="The database is down.")
@public
def readiness() -> tuple[dict[str, Any], int, dict[str, str]]:
    """Can the service take calls?

    Without a broker or a worker it is `degraded` and still answers 200, because it accepts jobs and runs them later.
    """
    broker = "up" if backend().broker.is_up() else "down"
    try:
        workers = backend().store.workers.count()
    except StoreUnavailable:
        return {"status": "unavailable", "database": "down", "broker": broker, "workers": 0}, 503, {"Retry-After": "5"}
    status = "ready" if workers and broker == "up" else "degraded"
    return {"status": status, "database": "up", "broker": broker, "workers": workers}, 200, {}
