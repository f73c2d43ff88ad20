"""From a study to its requests, one for each combination."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from marshmallow import ValidationError

from loopplan.core.stress_wording import means
from loopplan.errors import Fault, InvalidRequest, Path
from loopplan.request import read_request
from loopplan.schema.fields import JsonSchema, Text, expected
from loopplan.schema.limits import DEFAULT_LIMITS, Limits
from loopplan.schema.records import ListOf, Nested, Record, declare, faults_in, load, read_each, record_schema
from loopplan.studies.variation import AsGiven, Variation, Vary
from loopplan.wording import counted

T = TypeVar("T")

_LONGEST_NAME = 500
_MOST_FAULTS = 100


@dataclass(frozen=True, kw_only=True)
class StudyDocument(Record):
    name: str | None = declare(Text("A title for people.", None, longest=_LONGEST_NAME, may_be_empty=True))
    request: Any = declare(AsGiven("The request to vary. It must be valid as it stands."))
    vary: tuple[Vary, ...] = declare(
        ListOf(Nested(Vary, ""), "What changes. Every combination is run, the last entry fastest.", fewest=1, most=20)
    )


@dataclass(frozen=True)
class Combination:
    parameters: dict[str, Any]
    description: str
    request: dict[str, Any]


@dataclass(frozen=True)
class Expansion:
    name: str | None
    request: dict[str, Any]
    variations: Sequence[Variation]

    @property
    def vary(self) -> list[dict[str, Any]]:
        return [variation.vary.as_dict() for variation in self.variations]

    @property
    def size(self) -> int:
        return math.prod(len(variation.vary.levels) for variation in self.variations)

    def combinations(self) -> Iterator[Combination]:
        for levels in itertools.product(*(variation.vary.levels for variation in self.variations)):
            request, changes = self.request, list(zip(self.variations, levels, strict=True))
            for variation, level in changes:
                request = variation.applied(request, level)
            description = ", ".join(variation.described(level) for variation, level in changes)
            name = f"{self.name}: {description}" if self.name else description
            parameters = {variation.vary.label: level for variation, level in changes}
            yield Combination(parameters, description, request | {"name": name[:_LONGEST_NAME]})

    def checked(self, check: Callable[[dict[str, Any]], T]) -> list[tuple[Combination, T]]:
        """Each combination with what `check` makes of its request. A fault names the first combination that has it."""
        passed = []
        faulty: dict[tuple[Path, str], list[str]] = defaultdict(list)
        for combination in self.combinations():
            try:
                passed.append((combination, check(combination.request)))
            except InvalidRequest as invalid:
                for fault in invalid.faults:
                    faulty[fault.path, fault.detail].append(combination.description)
                if len(faulty) >= _MOST_FAULTS:
                    break
        if faulty:
            raise InvalidRequest(
                Fault(("request", *path), f"With {_first_of(runs)}: {detail}")
                for (path, detail), runs in itertools.islice(faulty.items(), _MOST_FAULTS)
            )
        return passed


def read_study(
    document: object, limits: Limits = DEFAULT_LIMITS, check: Callable[[Any], object] | None = None
) -> Expansion:
    """Check a study, its request and its size. `check` stands in for the library's own check of the request."""
    if not isinstance(document, dict):
        raise InvalidRequest([Fault((), str(expected("a JSON object with a request and what to vary", document)))])
    faults: list[Fault] = []
    try:
        study: StudyDocument = load(StudyDocument, document)
    except ValidationError as error:
        faults += faults_in(error.messages)
    if (request := document.get("request")) is not None:
        try:
            check(request) if check else read_request(request, limits)
        except InvalidRequest as invalid:
            faults += (fault.under("request") for fault in invalid.faults)
    if faults:
        raise InvalidRequest(faults)
    _check_size(study, limits)
    return Expansion(study.name or study.request.get("name"), dict(study.request), _variations(study))


def study_schema(request: JsonSchema) -> JsonSchema:
    schema = record_schema(StudyDocument)
    return schema | {"properties": schema["properties"] | {"request": request}}


def outcome_of(result: Mapping[str, Any] | None) -> dict[str, Any]:
    """What a study's row shows of a result, or of none."""
    blank: dict[str, Any] = {"status": None, "objectives": {}, "satisfaction": None, "decisions": {}, "indicators": {}}
    shown = {name: (result or {}).get(name, nothing) for name, nothing in blank.items()}
    return shown | {"stress": means((result or {}).get("stress")) or None}


def _check_size(study: StudyDocument, limits: Limits) -> None:
    runs = math.prod(len(vary.levels) for vary in study.vary)
    rows = runs * sum(len(table) for table in study.request["data"].values() if isinstance(table, list))
    if runs > limits.study_runs:
        problem = f"{runs:,} combinations are more than the study_runs limit of {limits.study_runs:,}."
    elif rows > limits.study_rows:
        problem = f"{runs:,} runs have {rows:,} rows in all, more than the study_rows limit of {limits.study_rows:,}."
    else:
        return
    raise InvalidRequest([Fault(("vary",), problem)])


def _variations(study: StudyDocument) -> list[Variation]:
    earlier: list[Variation] = []

    def read(vary: Vary) -> Variation:
        variation = Variation.of(vary, study.request)
        if other := next(filter(variation.clashes_with, earlier), None):
            raise ValidationError({"field": [f"An earlier entry already varies {other.vary.label}."]})
        earlier.append(variation)
        return variation

    try:
        return list(read_each(read, enumerate(study.vary)).values())
    except ValidationError as error:
        raise InvalidRequest(faults_in(error.messages, ("vary",))) from None


def _first_of(runs: Sequence[str]) -> str:
    return runs[0] + (f" (and in {counted(len(runs) - 1, 'more run')})" if len(runs) > 1 else "")
