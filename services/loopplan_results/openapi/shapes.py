"""The few forms of JSON Schema that every client generator understands."""

from typing import Any

from loopplan.schema.fields import JsonSchema
from loopplan_platform.web.writes import ref

TEXT, NUMBER, WHOLE, FLAG = ({"type": kind} for kind in ("string", "number", "integer", "boolean"))
DATE = {"type": "string", "format": "date"}
ANYTHING: JsonSchema = {}


def camel(name: str) -> str:
    return name.title().replace("_", "")


def about(schema: JsonSchema, description: str) -> JsonSchema:
    return schema | {"description": description}


def nullable(schema: JsonSchema) -> JsonSchema:
    return {"anyOf": [*schema.get("anyOf", [schema]), {"type": "null"}]}


def list_of(item: JsonSchema) -> JsonSchema:
    return {"type": "array", "items": item}


def map_of(value: JsonSchema) -> JsonSchema:
    return {"type": "object", "additionalProperties": value or True}


def record(always: dict[str, Any], sometimes: dict[str, Any] | None = None) -> JsonSchema:
    """An object of an answer. It is open, since later releases may add members."""
    required = {"required": list(always)} if always else {}
    return {"type": "object", "properties": always | (sometimes or {}), **required}


def by_model(names: dict[str, str]) -> JsonSchema:
    """One of these components, told apart by its `model`."""
    mapping = {model: ref(name)["$ref"] for model, name in names.items()}
    return {"oneOf": list(map(ref, names.values())), "discriminator": {"propertyName": "model", "mapping": mapping}}
