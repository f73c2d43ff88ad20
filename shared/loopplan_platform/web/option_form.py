"""A request's options as form inputs, and back again. Results draws the form and intake reads it.

Inputs come from the schemas, so a new option needs no work here. Text that cannot be read is passed on as it is,
and the request's own checks then say what is wrong with it.
"""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from loopplan.core.model import Model
from loopplan.methods import METHODS
from loopplan.methods.soft_constraints import Tolerance
from loopplan.request import SolverOptions
from loopplan.schema.fields import Choice, Field, Flag, Number
from loopplan.schema.records import ListOf, MapOf, Nested, Table, fields_of

Path = tuple[str, ...]

_GROUPED_DIGITS = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_FLAGS = {"yes": True, "no": False}
_NULL = "none"


@dataclass(frozen=True)
class Input:
    """One value, at `path` in the request. Methods share option names, so `scope` keeps their inputs apart."""

    path: Path
    field: Field
    scope: str = ""

    @property
    def name(self) -> str:
        return ".".join((self.scope or self.path[0], *self.path[1:]))

    @property
    def choices(self) -> tuple[str, ...]:
        if isinstance(self.field, Flag):
            return tuple(_FLAGS)
        return self.field.choices if isinstance(self.field, Choice) else ()

    @property
    def takes_pairs(self) -> bool:
        return isinstance(self.field, ListOf) and isinstance(self.field.item, ListOf)

    @property
    def notation(self) -> str:
        """How to write what is more than one plain number."""
        match self.field:
            case ListOf():
                return (
                    "One pair a line. Empty it to use best and worst."
                    if self.takes_pairs
                    else "Separate them with commas."
                )
            case Tolerance():
                return "In the quantity’s own units, or as a share of its mean, such as 30%."
            case Number(allow_none=True):
                return f"Write “{_NULL}” for no guard."
            case Number(fuzzy=role) if role:
                return "If uncertain: low / likely / high."
        return ""

    @property
    def usual(self) -> str:
        """What an empty input stands for."""
        default = self.field.shown_default
        return self.field.absent or "" if default is None else _written(default)

    def text(self, request: Mapping[str, Any]) -> str:
        parent, key = value_at(request, self.path[:-1]) or {}, self.path[-1]
        if parent.get(key) is None:
            return _NULL if key in parent and self.field.allow_none else ""
        match value := parent[key]:
            case list() if self.takes_pairs:
                return "\n".join(", ".join(map(_written, pair)) for pair in value)
            case list():
                return (", " if isinstance(self.field, ListOf) else " / ").join(map(_written, value))
            case {"share": share}:
                return f"{share * 100:.12g}%"
        return _written(value)

    def read(self, text: str) -> Any:
        match self.field:
            case Flag():
                return _FLAGS.get(text, text)
            case ListOf():
                lines = filter(str.strip, text.splitlines())
                return list(map(numbers_in, lines)) if self.takes_pairs else numbers_in(text)
            case Tolerance() if text.endswith("%") and not isinstance(percent := number_in(text[:-1]), str):
                return {"share": percent / 100}
            case Number(allow_none=True) if text.lower() == _NULL:
                return None
            case Number() if text.startswith("{"):
                with suppress(ValueError, RecursionError):
                    return json.loads(text)
            case Number(fuzzy=role) if role and "/" in text:
                return list(map(number_in, text.split("/")))
            case Number():
                return number_in(text)
        return text


@dataclass(frozen=True)
class Group:
    """Inputs that are shown together.

    One that `is_optional` counts only if it is ticked, and one `for_objective` only while that objective is chosen.
    """

    path: Path
    inputs: tuple[Input, ...]
    meaning: str = ""
    is_optional: bool = False
    for_objective: str | None = None

    @property
    def name(self) -> str:
        return self.inputs[0].name.rpartition(".")[0]

    def counts_in(self, request: Mapping[str, Any]) -> bool:
        """Whether an optional group is ticked. A request that names none has them all."""
        return value_at(request, self.path[:-1]) is None or value_at(request, self.path) is not None


def method_groups(model: Model, method: str) -> list[Group]:
    fields = dict(fields_of(METHODS[method].options))
    if objective := fields.get("objective"):
        names = tuple(each.name for each in model.objectives)
        fields["objective"] = Choice(objective.meaning.partition(" Default")[0], names[0], choices=names)
    groups = list(_groups(("method",), fields, method))
    for name, field in fields.items():
        if isinstance(field, MapOf):
            groups += _keyed_groups(("method", name), field, model, method)
    return groups


def data_groups(model: Model) -> list[Group]:
    """The data that are not in tables."""
    return list(_groups(("data",), fields_of(model.data)))


def solver_groups() -> list[Group]:
    fields = fields_of(SolverOptions)
    return list(_groups(("solver",), {name: fields[name] for name in ("time_limit", "gap")}))


def adjusted(request: Mapping[str, Any], model: Model, form: Mapping[str, str]) -> dict[str, Any]:
    """The request as the form has it. An empty input removes its value; one that was not sent leaves it."""
    before = request.get("method") or {}
    method = form.get("method") or before.get("name") or "crisp"
    is_same_method = method == (before.get("name") or "crisp")
    document = dict(request) if is_same_method else {**request, "method": {"name": method}}
    groups = method_groups(model, method) if method in model.methods else []
    for group in (*groups, *data_groups(model), *solver_groups()):
        document = _with_group(document, group, model, form)
    return _with(document, ("name",), form["name"].strip() or _REMOVED) if "name" in form else document


def value_at(document: Any, path: Path) -> Any:
    for step in path:
        document = document.get(step) if isinstance(document, Mapping) else None
    return document


def number_in(text: str) -> float | str:
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    try:
        number = float(text.replace(",", "") if _GROUPED_DIGITS.fullmatch(text) else text)
    except ValueError:
        return text
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def numbers_in(text: str) -> list[float | str]:
    """Numbers between commas, semicolons or spaces. Where there are spaces, a comma may also group thousands."""
    words = [word.strip(",") for word in re.split(r"[;\s]+", text.strip())]
    parts = ([word] if words[1:] and _GROUPED_DIGITS.fullmatch(word) else word.split(",") for word in words)
    return [number_in(part) for each in parts for part in each if part]


def _written(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")


def _groups(path: Path, fields: Mapping[str, Field], scope: str = "", **traits: Any) -> Iterator[Group]:
    plain = {name: field for name, field in fields.items() if not isinstance(field, Nested | MapOf | Table)}
    if plain:
        yield Group(path, tuple(Input((*path, name), field, scope) for name, field in plain.items()), **traits)
    for name, field in fields.items():
        if isinstance(field, Nested):
            usually = f" Left empty: {field.absent}." if field.absent else ""
            yield from _groups((*path, name), fields_of(field.record), scope, meaning=field.meaning + usually)


def _keyed_groups(path: Path, field: MapOf, model: Model, method: str) -> Iterator[Group]:
    """The schema leaves the keys of `goals` and `tolerances` open, since they depend on the model."""
    if not isinstance(field.item, Nested):
        meaning = f"How far an uncertain quantity may give. Left empty: {field.absent}."
        yield from _groups(path, dict.fromkeys(model.banded, field.item), method, meaning=meaning)
        return
    objectives = [objective.name for objective in model.objectives]
    goals = {"possibilistic": ["likely", "downside", "upside"], "soft_constraints": objectives[:1]}
    for goal in goals.get(method, objectives):
        only = goal if method == "alpha_sweep" else None
        fields = fields_of(field.item.record)
        yield from _groups((*path, goal), fields, method, is_optional=field.default is None, for_objective=only)


_REMOVED: Any = object()


def _with_group(document: dict[str, Any], group: Group, model: Model, form: Mapping[str, str]) -> dict[str, Any]:
    objective = value_at(document, ("method", "objective")) or model.objectives[0].name
    sent = [each for each in group.inputs if each.name in form]
    if group.for_objective not in (None, objective):
        return _with(document, group.path, _REMOVED)
    if group.is_optional and sent and group.name not in form:
        # The parent stays even if it is empty: without it, every objective would be a goal again.
        siblings = value_at(document, group.path[:-1]) or {}
        return _with(document, group.path[:-1], {key: each for key, each in siblings.items() if key != group.path[-1]})
    for each in sent:
        text = form[each.name].strip()
        document = _with(document, each.path, each.read(text) if text else _REMOVED)
    if group.is_optional and sent:
        return _with(document, group.path, value_at(document, group.path) or {})
    return document


def _with(document: Mapping[str, Any], path: Path, value: Any) -> dict[str, Any]:
    """A copy with one value set or removed. An object goes with its last member."""
    key, *rest = path
    if rest:
        inner = document.get(key) or {}
        if value is _REMOVED and rest[0] not in inner:
            return dict(document)
        value = _with(inner, tuple(rest), value) or _REMOVED
    if value is _REMOVED:
        return {name: each for name, each in document.items() if name != key}
    return {**document, key: value}
