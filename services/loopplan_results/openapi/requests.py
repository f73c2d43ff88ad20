"""The types of requests: the library's JSON Schemas, put so that a generated client sends just what it was given."""

from typing import Any

from loopplan.catalogue import request_schema
from loopplan.core.changes import Changes
from loopplan.models import MODELS
from loopplan.schema.fields import JsonSchema
from loopplan.schema.records import record_schema
from loopplan.studies.expansion import study_schema
from loopplan_platform.web.writes import ref
from loopplan_results.openapi.shapes import ANYTHING, by_model, camel, map_of, nullable

_RANGE = ("minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum")
# A schema with several types mixes the keywords of all, which generators cannot sort out.
_KEYWORDS = {
    "number": _RANGE,
    "integer": _RANGE,
    "string": ("const", "enum", "format", "minLength", "maxLength"),
    "boolean": (),
}


def request_schemas() -> dict[str, JsonSchema]:
    components = _Components()
    for model in MODELS:
        components.add_request(model)
    components.plain(study_schema(ref("Request")), "StudyRequest")
    components.plain(record_schema(Changes), "Changes")
    return {"Request": by_model({model: f"{camel(model)}Request" for model in MODELS})} | components.named


class _Components:
    """Each object becomes a component, and so a class, named by the way to it: `LotSizingDataOffersRow`."""

    def __init__(self) -> None:
        self.named: dict[str, JsonSchema] = {}

    def add_request(self, model: str) -> None:
        schema = request_schema(model)
        members = schema["properties"]
        methods = [each for each in members["method"]["anyOf"] if "title" in each]
        # A client takes the first that fits, and any method fits `crisp`, whose name may be left out.
        methods.sort(key=lambda method: "required" not in method)
        own = {
            "method": nullable({"anyOf": [self._method(method) for method in methods]}),
            "data": self.plain(members["data"], f"{camel(model)}Data"),
        }
        properties = {
            name: own.get(name) or self.plain(each, f"Request{camel(name)}") for name, each in members.items()
        }
        self.named[f"{camel(model)}Request"] = _closed(properties, schema)

    def _method(self, schema: JsonSchema) -> JsonSchema:
        [name, *absent] = schema["properties"]["name"]["enum"]
        named = {"name": {"type": ["string", *("null" for _ in absent)], "const": name}}
        return self.plain(schema | {"properties": schema["properties"] | named}, f"{camel(name)}Method")

    def plain(self, schema: JsonSchema, name: str) -> JsonSchema:
        if "$ref" in schema:
            return schema
        kinds = schema["type"] if isinstance(schema["type"], list) else [schema["type"]]
        if "array" in kinds and "items" not in schema:
            return ANYTHING
        forms = [self._form(kind, schema, name) for kind in kinds]
        # A `default` would be sent as if the caller had chosen it, or be taken for a required member.
        default = f"Default: {_shown(schema['default'])}." if "default" in schema else ""
        description = f"{schema.get('description', '')} {default}".strip()
        return (forms[0] if len(forms) == 1 else {"anyOf": forms}) | (
            {"description": description} if description else {}
        )

    def _form(self, kind: str, schema: JsonSchema, name: str) -> JsonSchema:
        if kind == "array":
            sizes: JsonSchema = {keyword: schema[keyword] for keyword in ("minItems", "maxItems") if keyword in schema}
            return {"type": kind, "items": self.plain(schema["items"], f"{name}Row"), **sizes}
        if kind == "object":
            return self._object(schema, name)
        form = {keyword: schema[keyword] for keyword in _KEYWORDS.get(kind, ()) if keyword in schema}
        return {"type": kind} | form | ({"enum": [each for each in form["enum"] if each]} if "enum" in form else {})

    def _object(self, schema: JsonSchema, name: str) -> JsonSchema:
        if "properties" not in schema:
            value = schema.get("additionalProperties")
            return map_of(self.plain(value, f"{name}Entry") if value else ANYTHING)
        if "theta_left" in schema["properties"]:
            # One class for them all. The field's own range is on its other forms.
            name, points = "Type2Number", schema["properties"]["points"] | {"items": {"type": "number"}}
            schema = schema | {"properties": schema["properties"] | {"points": points}}
        properties = {member: self.plain(each, name + camel(member)) for member, each in schema["properties"].items()}
        self.named[name] = _closed(properties, schema)
        return ref(name)


def _closed(properties: dict[str, JsonSchema], schema: JsonSchema) -> JsonSchema:
    required = {"required": schema["required"]} if "required" in schema else {}
    return {"type": "object", "properties": properties, **required, "additionalProperties": False}


def _shown(default: Any) -> str:
    return f"{default:g}" if isinstance(default, float) else str(default).lower()
