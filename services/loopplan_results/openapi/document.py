"""The OpenAPI document: the routes of both services, with the types of what they take and give."""

import copy
import re
from typing import Any

from flask import Flask

import loopplan
from loopplan.models import MODELS
from loopplan_platform.web.writes import WRITES, answer, problem, ref
from loopplan_results.openapi.answers import answer_schemas
from loopplan_results.openapi.requests import request_schemas
from loopplan_results.openapi.shapes import ANYTHING, TEXT, about, list_of, map_of

_DESCRIPTION = """\
Production planning with returns, recycling and remanufacturing.

Submit a request to `POST /v1/jobs`, wait with `GET /v1/jobs/{job_id}?wait=30`, then fetch
`GET /v1/jobs/{job_id}/result`. Until an API key exists, the service needs none and answers on localhost only."""
_CALLBACK = {
    "operationId": "job_finished",
    "summary": "A job has finished",
    "description": "Sent to the request's `callback_url`, and signed as Standard Webhooks describes.",
    "security": [],
    "parameters": [
        {"name": f"webhook-{name}", "in": "header", "required": True, "schema": TEXT}
        for name in ("id", "timestamp", "signature")
    ],
    "requestBody": {"required": True, "content": {"application/json": {"schema": ref("Callback")}}},
    "responses": {
        "2XX": {"description": "You have it."},
        "410": {"description": "You do not want it, and it is not sent again."},
        "default": {"description": "It is sent again, no sooner than any `Retry-After` asks."},
    },
}
_ORDERS = list_of({"anyOf": [ref("Order"), about(map_of(ANYTHING), "With `for`: a row in that ERP's columns.")]})


def build_document(app: Flask) -> dict[str, Any]:
    document: dict[str, Any] = copy.deepcopy(app.extensions["api"].spec.to_dict())
    document["info"]["description"] = _DESCRIPTION
    document["paths"] = _paths(document["paths"], app)
    document["paths"]["/v1/jobs/{job_id}/orders"]["get"]["responses"]["200"] = answer("The orders.", _ORDERS)
    document["webhooks"] = {"job_finished": {"post": _CALLBACK}}
    document["security"] = [{"key": []}, {}]
    components = document["components"]
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    _open_up(components["schemas"])
    components["schemas"] |= request_schemas() | answer_schemas(components["schemas"]["Job"])
    components["responses"] = {
        "DEFAULT_ERROR": problem("The call was refused, or the service is unavailable."),
        **{
            name: problem(each["description"])
            for name, each in components["responses"].items()
            if name != "DEFAULT_ERROR"
        },
    }
    return document


def _paths(reads: dict[str, Any], app: Flask) -> dict[str, Any]:
    """Writes come first, because using the service begins with one."""
    paths: dict[str, Any] = {}
    for route, operation in copy.deepcopy(WRITES).items():
        method, path = route.split()
        operation["responses"]["default"] = {"$ref": "#/components/responses/DEFAULT_ERROR"}
        _offer_examples(operation)
        parameters = [
            {"name": name, "in": "path", "required": True, "schema": {"type": "string", "minLength": 1}}
            for name in re.findall(r"{(\w+)}", path)
        ]
        paths.setdefault(path, {"parameters": parameters})[method.lower()] = operation
    routes = app.url_map.bind("localhost")
    for path, item in reads.items():
        endpoint, _ = routes.match(path)
        item["get"]["operationId"] = endpoint.rpartition(".")[2]
        paths.setdefault(path, {}).update(item)
    return paths


def _offer_examples(operation: dict[str, Any]) -> None:
    body = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
    if body.get("schema") == ref("Request"):
        body["examples"] = {
            name: {"summary": model.title, "value": loopplan.example(name)} for name, model in MODELS.items()
        }
    elif body.get("schema") == ref("StudyRequest"):
        model = next(iter(MODELS))
        body["example"] = {
            "request": loopplan.example(model),
            "vary": [{"field": "data.demand", "scale": [0.9, 1, 1.1]}],
        }


def _open_up(schema: Any) -> None:
    """In TypeScript, an object that declares no members may have none."""
    if isinstance(schema, dict) and schema.get("type") in ("object", ["object", "null"]) and "properties" not in schema:
        schema["additionalProperties"] = schema.get("additionalProperties") or True
    for inner in schema.values() if isinstance(schema, dict) else schema if isinstance(schema, list) else ():
        _open_up(inner)
