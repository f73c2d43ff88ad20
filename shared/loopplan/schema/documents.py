"""Requests before they are checked: JSON text as people and systems save it, and documents read from sheets."""

import itertools
import json
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from loopplan.errors import Fault, InvalidRequest, Path
from loopplan.schema.limits import DEFAULT_LIMITS, Limits
from loopplan.wording import quoted

Place = Mapping[str, str | int]
_CONTAINERS = (dict, list)


def parse_json(raw: bytes, limits: Limits = DEFAULT_LIMITS) -> object:
    """Read UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. NaN passes, to be refused at its own place."""
    # An empty object takes twenty times its text in memory, so too many are refused before they are built.
    # Besides itself a row may hold a few uncertain numbers.
    if raw.count(b"}") + raw.count(b"]") > 4 * max(limits.rows, DEFAULT_LIMITS.rows):
        raise InvalidRequest([Fault((), f"The JSON holds far more than the rows limit of {limits.rows:,} rows.")])
    try:
        document = json.loads(raw, object_pairs_hook=_without_repeats)
        if not nested_deeper(document, limits.nesting):
            return document
        problem = too_deep(limits)
    except InvalidRequest:
        raise
    except json.JSONDecodeError as error:
        problem = f"Malformed JSON at line {error.lineno}, column {error.colno}: {error.msg}."
    except UnicodeDecodeError as error:
        problem = f"Byte {error.start + 1} is not valid {error.encoding.upper()}. Save the JSON as UTF-8."
    except RecursionError:
        problem = too_deep(limits)
    except ValueError:
        problem = "Malformed JSON: a number has thousands of digits."
    raise InvalidRequest([Fault((), problem)])


def too_deep(limits: Limits) -> str:
    return f"The request is nested deeper than the nesting limit of {limits.nesting} levels."


def nested_deeper(document: object, levels: int) -> bool:
    layer: list[Any] = [document] if isinstance(document, _CONTAINERS) else []
    for _ in range(levels):
        children = (node.values() if isinstance(node, dict) else node for node in layer)
        layer = [child for child in itertools.chain.from_iterable(children) if isinstance(child, _CONTAINERS)]
        if not layer:
            return False
    return bool(layer)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON readers keep the last of two equal names, which would drop a figure or a whole table unnoticed."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise InvalidRequest([Fault((), f"The name {quoted(name)} appears twice in one JSON object.")])
    return fields


class FileDocument(dict[str, Any]):
    """A request read from sheets. It knows the cell behind each of its parts, and what was odd about the file."""

    def __init__(self, parts: dict[str, Any], place_of: Callable[[Path], Place], warnings: Sequence[str]) -> None:
        super().__init__(parts)
        self.place_of = place_of
        self.warnings = warnings

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        # A copy is made to be changed, after which the places would be wrong.
        return dict, (dict(self),)


def placed(document: object, faults: Iterable[Fault]) -> list[Fault]:
    """The faults, each with its sheet, row and column if the document came from a file."""
    if not isinstance(document, FileDocument):
        return list(faults)
    return [Fault(fault.path, fault.detail, fault.place or document.place_of(fault.path)) for fault in faults]


def file_warnings(document: object) -> Sequence[str]:
    return document.warnings if isinstance(document, FileDocument) else ()
