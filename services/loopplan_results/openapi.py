"""One OpenAPI document for both services, and a page to try it."""

import copy
import re
from typing import Any

from flask import Blueprint, Flask, current_app
from flask_swagger_ui import get_swaggerui_blueprint

import loopplan
from loopplan.catalogue import request_schema
from loopplan.models import MODELS
from loopplan.studies.expansion import study_schema
from loopplan_platform.web.access import public
from loopplan_platform.web.writes import WRITES, problem, ref

blueprint = Blueprint("openapi", __name__)

_DESCRIPTION = """\
Production planning with returns, recycling and remanufacturing.

Submit a request to `POST /v1/jobs`, wait with `GET /v1/jobs/{job_id}?wait=30`, then fetch
`GET /v1/jobs/{job_id}/result`. Until an API key exists, the service needs none and answers on localhost only."""


@blueprint.get("/openapi.json")
@public
def get_document() -> dict[str, Any]:
    if "openapi" not in current_app.extensions:
        current_app.extensions["openapi"] = build_document(current_app)
    return dict(current_app.extensions["openapi"])


try_it_page = get_swaggerui_blueprint(
    "/docs",
    "/openapi.json",
    # Left to itself, the page sends the document's address to a validator on the internet.
    config={"app_name": "loopplan API", "validatorUrl": None, "layout": "BaseLayout", "defaultModelsExpandDepth": 0},
)


@try_it_page.record
def _open_to_all(state: Any) -> None:
    view = public(state.app.view_functions["swagger_ui.show"])
    state.app.add_url_rule("/docs", "swagger_ui.show", view)


def build_document(app: Flask) -> dict[str, Any]:
    document: dict[str, Any] = copy.deepcopy(app.extensions["api"].spec.to_dict())
    document["info"]["description"] = _DESCRIPTION
    document["paths"] = _paths(document["paths"], app)
    document["security"] = [{"key": []}, {}]
    components = document["components"]
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    components["schemas"] |= _request_schemas() | {"StudyRequest": study_schema(ref("Request"))}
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


def _request_schemas() -> dict[str, Any]:
    titles = {name: f"{name.title().replace('_', '')}Request" for name in MODELS}
    any_request = {
        "oneOf": [ref(title) for title in titles.values()],
        "discriminator": {"propertyName": "model", "mapping": {name: ref(titles[name])["$ref"] for name in MODELS}},
    }
    return {"Request": any_request} | {title: request_schema(name) for name, title in titles.items()}
