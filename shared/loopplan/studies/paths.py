"""The parts of a request that a study can vary, by their dotted paths."""

import dataclasses
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from loopplan.core.model import Model
from loopplan.methods import METHODS
from loopplan.models import MODELS
from loopplan.request import Envelope
from loopplan.schema.fields import Choice, Field
from loopplan.schema.records import MapOf, Nested, Table, attributes_of, fields_of
from loopplan.wording import listed, nearest, quoted


@dataclass(frozen=True)
class Target:
    """Where a path leads. `parents` are the objects on the way, each with what it stands for when it is left out.

    With a `table`, the last parent holds rows and `name` is their column.
    """

    parents: tuple[tuple[str, Mapping[str, Any]], ...]
    name: str
    field: Field
    table: Table | None = None

    @property
    def path(self) -> str:
        return ".".join([*(step for step, _ in self.parents), self.name])

    def holder(self, request: Mapping[str, Any]) -> Any:
        """The object that has the field, or the rows that have the column."""
        node: Any = request
        for step, left_out in self.parents:
            node = left_out if node.get(step) is None else node[step]
        return node

    def with_holder(self, request: Mapping[str, Any], holder: Any) -> dict[str, Any]:
        """A copy of the request that shares with it all but the objects on the way."""
        if not self.parents:
            return dict(holder)
        outer = dataclasses.replace(self, parents=self.parents[:-1])
        return outer.with_holder(request, {**outer.holder(request), self.parents[-1][0]: holder})


def variable_fields(request: Mapping[str, Any]) -> dict[str, Field]:
    """Each path of a valid request, with the field that it leads to."""
    return {path: target.field for path, target in _targets(request).items()}


def find_target(request: Mapping[str, Any], path: str) -> Target:
    """Raises LookupError with what was probably meant."""
    # The entries of a map, such as a goal, may be named although the request has none yet.
    targets = _targets(request, entries=path.split("."))
    if path in targets:
        return targets[path]
    if path in _quantities(targets):
        return targets[f"{path}.quantity"]
    known = _targets(request)
    if columns := [each.name for each in known.values() if each.table and each.path == f"{path}.{each.name}"]:
        raise LookupError(f"{path} is a table. Add one of its columns to the path: {listed(columns, 'or')}.")
    paths = [*known, *_quantities(known)]
    meant = next((each for each in sorted(paths, key=len) if each.endswith(f".{path}")), None) or nearest(path, paths)
    hint = f"Did you mean {quoted(meant)}?" if meant else "A path starts with data, method, solver or calendar."
    raise LookupError(f"Unknown field {quoted(path)}. {hint}")


def _quantities(targets: Mapping[str, Target]) -> list[str]:
    """The tables whose bare name means their quantity."""
    return [path.removesuffix(".quantity") for path, each in targets.items() if each.table and each.name == "quantity"]


def _targets(request: Mapping[str, Any], entries: Collection[str] = ()) -> dict[str, Target]:
    model = MODELS[request["model"]]
    method = METHODS[(request.get("method") or {}).get("name") or "crisp"]
    envelope = fields_of(Envelope)
    roots = {
        "data": Nested(model.data, ""),
        "method": _AnyMethod(method.options, "The method with its options."),
        "solver": envelope["solver"],
        **({"calendar": envelope["calendar"]} if request.get("calendar") else {}),
    }
    found = [
        Target((("method", {}),), "name", Choice("The method.", "crisp", choices=model.methods)),
        *(each for name, field in roots.items() for each in _within(Target((), name, field), request, model, entries)),
    ]
    return {target.path: target for target in found if target.path != "data"}


class _AnyMethod(Nested):
    """Each value names its own method, so only the request that it goes into can be checked."""

    def read(self, value: Any) -> Any:
        return value


def _within(target: Target, request: Mapping[str, Any], model: Model, entries: Collection[str]) -> Iterator[Target]:
    """A target and all those inside it."""
    field = target.field
    parents = (*target.parents, (target.name, _left_out(field, model)))
    if isinstance(field, Table):
        yield from (Target(parents, name, column, field) for name, column in fields_of(field.row).items())
        return
    yield target
    inner: Mapping[str, Field] = {}
    if isinstance(field, Nested):
        inner = fields_of(field.record)
    elif isinstance(field, MapOf):
        inner = dict.fromkeys([*Target(parents, "", field).holder(request), *entries], field.item)
    for name, each in inner.items():
        yield from _within(Target(parents, name, each), request, model, entries)


def _left_out(field: Field, model: Model) -> dict[str, Any]:
    """An object that means the same as leaving this field out, so that changing one member keeps the others."""
    if isinstance(field, MapOf) and field.default is None:
        return {objective.name: {} for objective in model.objectives}
    if isinstance(field, Nested) and isinstance(field.default, field.record):
        return {name: getattr(field.default, attribute) for name, attribute in attributes_of(field.record).items()}
    return {}
