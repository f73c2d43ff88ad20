"""The models as a caller discovers them: what each offers, its JSON Schema and an example."""

import json
from importlib import resources
from typing import Any

from loopplan.errors import Fault, InvalidRequest
from loopplan.methods import METHODS
from loopplan.models import MODELS
from loopplan.request import Envelope
from loopplan.schema.fields import JsonSchema
from loopplan.schema.records import record_schema
from loopplan.wording import unknown


def example(model: str) -> dict[str, Any]:
    """A request for this model that solves as it stands."""
    if model not in MODELS:
        raise InvalidRequest([Fault(("model",), unknown("model", model, MODELS))])
    request: dict[str, Any] = json.loads((resources.files(f"loopplan.models.{model}") / "example.json").read_bytes())
    return request


def describe(name: str) -> dict[str, Any]:
    model = MODELS[name]
    return {
        "name": name,
        "title": model.title,
        "summary": model.summary,
        "methods": list(model.methods),
        "objectives": [objective.name for objective in model.objectives],
        "maximised": [objective.name for objective in model.objectives if objective.maximise],
        "tables": {table.name: list(table.columns) for table in model.tables},
        "schema": request_schema(name),
    }


def request_schema(name: str) -> JsonSchema:
    """The JSON Schema of a whole request, with no references to resolve."""
    model, schema = MODELS[name], record_schema(Envelope)
    parts = {
        "model": {"type": "string", "const": name},
        "data": record_schema(model.data),
        "method": {"anyOf": [*map(_method_schema, model.methods), {"type": "null"}]},
    }
    return schema | {"title": name, "properties": parts | schema["properties"], "required": ["model", "data"]}


def _method_schema(name: str) -> JsonSchema:
    schema: JsonSchema = record_schema(METHODS[name].options) | {"title": name, "description": METHODS[name].summary}
    schema["properties"] = {"name": {"enum": [name, None] if name == "crisp" else [name]}} | schema["properties"]
    return schema if name == "crisp" else schema | {"required": ["name"]}
