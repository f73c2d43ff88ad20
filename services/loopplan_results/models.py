"""Routes that describe the models."""

from typing import Any

from flask import Response, jsonify
from marshmallow import fields

import loopplan
from loopplan.catalogue import describe
from loopplan.models import MODELS
from loopplan.wording import unknown
from loopplan_platform.schemas import OpenSchema, described
from loopplan_platform.web.blueprint import Blueprint
from loopplan_platform.web.problems import Problem
from loopplan_platform.web.writes import ref

blueprint = Blueprint("models", __name__, url_prefix="/v1/models", description="What can be planned, with examples.")

MODEL_NAME = {"name": "name", "in": "path", "schema": {"type": "string", "enum": list(MODELS)}}


class ModelSummarySchema(OpenSchema):
    name = fields.String(required=True)
    title = fields.String(required=True)
    summary = fields.String(required=True)
    methods = fields.List(fields.String(), required=True)
    objectives = fields.List(fields.String(), required=True)
    maximised = fields.List(fields.String(), metadata=described("The objectives for which more is better."))
    tables = fields.Dict(fields.String(), fields.List(fields.String()), metadata=described("The plan's columns."))


class ModelSchema(ModelSummarySchema):
    schema = fields.Dict(required=True, metadata=described("JSON Schema of a request."))


class ModelListSchema(OpenSchema):
    models = fields.List(fields.Nested(ModelSummarySchema), required=True)


@blueprint.get("")
@blueprint.response(200, ModelListSchema)
def list_models() -> dict[str, Any]:
    """List the models"""
    return {"models": [describe(name) for name in MODELS]}


@blueprint.get("/<name>", parameters=[MODEL_NAME])
@blueprint.response(200, ModelSchema)
def get_model(name: str) -> Response:
    """Get a model's schema, methods and objectives"""
    return jsonify(describe(known_model(name)))


@blueprint.get("/<name>/example", parameters=[MODEL_NAME])
@blueprint.response(200, ref("Request"))
def get_example(name: str) -> Response:
    """Get a request that solves"""
    return jsonify(loopplan.example(known_model(name)))


def known_model(name: str) -> str:
    if name not in MODELS:
        raise Problem(404, unknown("model", name, MODELS))
    return name
