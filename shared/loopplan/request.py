"""Reading a request: every check happens here, once, and every fault is reported together."""

import gc
import importlib.util
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from marshmallow import ValidationError

from loopplan.core.method import Method
from loopplan.core.model import Model
from loopplan.core.trial import StressOptions
from loopplan.errors import Fault, InvalidRequest, Path
from loopplan.methods import METHODS
from loopplan.models import MODELS
from loopplan.schema.calendar import Calendar, DateReader
from loopplan.schema.columns import amount, count, one_of, share
from loopplan.schema.documents import file_warnings, nested_deeper, placed, too_deep
from loopplan.schema.fields import REQUIRED, Choice, Metadata, Text, expected
from loopplan.schema.limits import DEFAULT_LIMITS, Limits
from loopplan.schema.records import Nested, Record, declare, faults_in, fields_of, load
from loopplan.schema.references import reference_faults
from loopplan.wording import listed, unknown

_MOST_FAULTS = 1000
_MODEL = Choice("The model to plan with.", choices=tuple(MODELS))


@dataclass(frozen=True, kw_only=True)
class SolverOptions(Record):
    time_limit: float = amount("Seconds of wall time for the whole request.", 60, above=True)
    gap: float = share("A plan this close to the best possible counts as optimal.", 0.0001)
    backend: str = one_of(("cbc", "highs"), "The solver. HiGHS needs the `highs` extra.", "cbc")
    threads: int = count("Threads for the solver's search.", 1, least=1)


@dataclass(frozen=True, kw_only=True)
class Envelope(Record):
    """What a request holds beside its model, method and data."""

    name: str | None = declare(Text("A title for people.", None, longest=500, may_be_empty=True))
    solver: SolverOptions = declare(Nested(SolverOptions, "Limits on the search.", SolverOptions()))
    stress: StressOptions = declare(Nested(StressOptions, "How a plan on uncertain data is tried.", StressOptions()))
    calendar: Calendar | None = declare(Nested(Calendar, "Lets rows give dates, and dates the plan.", None))
    reference: str | None = declare(Text("Your own id for the job.", None))
    metadata: dict[str, Any] | None = declare(Metadata("A small object of your own, returned untouched.", None))
    priority: str = one_of(("low", "normal", "high"), "The job's place in the queue.", "normal")
    callback_url: str | None = declare(Text("Where the service reports that the job ended.", None, longest=2000))


@dataclass(frozen=True, kw_only=True)
class Request(Envelope):
    model: Model
    method: Method
    options: Any
    data: Any
    warnings: list[str]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes many records and no cycles. Searching them for cycles would double its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_collector_paused()
def read_request(document: object, limits: Limits = DEFAULT_LIMITS) -> Request:
    if not isinstance(document, dict):
        raise InvalidRequest([Fault((), str(expected("a JSON object with a model and its data", document)))])
    _check_bulk(document, limits)
    reader = _Reader(document, limits)
    envelope, model = reader.envelope(), reader.model()
    method, options = reader.method(model)
    data = reader.data(model, method) if model else None
    if envelope and not envelope.stress.samples and getattr(options, "needs_trial", False):
        reader.faults.append(Fault(("stress", "samples"), "Must be above 0, since the method recommends by them."))
    if reader.faults:
        left_out = len(reader.faults) - _MOST_FAULTS
        rest = [Fault((), f"And {left_out:,} more faults.")] if left_out > 0 else []
        raise InvalidRequest(placed(document, reader.faults[:_MOST_FAULTS]) + rest)
    assert model and method  # noqa: PT018
    warnings = [*file_warnings(document), *reader.warnings, *model.warnings(data), *method.warnings(data)]
    return Request(**vars(envelope), model=model, method=method, options=options, data=data, warnings=warnings)


def _check_bulk(document: dict[str, Any], limits: Limits) -> None:
    """Refuse quickly what would take long to check."""
    data = document.get("data")
    rows = sum(len(table) for table in data.values() if isinstance(table, list)) if isinstance(data, dict) else 0
    if rows > limits.rows:
        raise InvalidRequest([Fault(("data",), f"{rows:,} rows are more than the rows limit of {limits.rows:,}.")])
    if nested_deeper(document, limits.nesting):
        raise InvalidRequest([Fault((), too_deep(limits))])


@dataclass
class _Reader:
    """Reads each part of a request on its own, so that a fault in one does not hide those in the others."""

    document: dict[str, Any]
    limits: Limits
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def _attempt(self, path: Path, read: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return read(*arguments)
        except ValidationError as error:
            self.faults += faults_in(error.messages, path)
            return None

    def _refuse(self, path: Path, detail: str) -> None:
        self.faults.append(Fault(path, detail))

    def envelope(self) -> Any:
        own = fields_of(Envelope)
        known = ["model", "method", "data", *own]
        for name in self.document:
            if name not in known:
                self._refuse((str(name),), unknown("field", name, known))
        envelope = self._attempt((), load, Envelope, {k: v for k, v in self.document.items() if k in own})
        solver = envelope.solver if envelope else SolverOptions(time_limit=0)
        for name in ("time_limit", "threads"):
            if getattr(solver, name) > (most := getattr(self.limits, name)):
                self._refuse(("solver", name), f"Must be at most {most:,g}, the {name} limit.")
        if solver.backend == "highs" and not importlib.util.find_spec("highsbox"):
            self._refuse(("solver", "backend"), "HiGHS is not installed. Install loopplan with its `highs` extra.")
        return envelope

    def model(self) -> Model | None:
        name = self.document.get("model")
        if name is None:
            self._refuse(("model",), f"{REQUIRED} Use {listed(MODELS, 'or')}.")
        elif isinstance(name, str) and name not in MODELS:
            self._refuse(("model",), unknown("model", name, MODELS))
        elif self._attempt(("model",), _MODEL.read, name):
            return MODELS[name]
        if self.document.get("data") is None:
            self._refuse(("data",), REQUIRED)
        return None

    def method(self, model: Model | None) -> tuple[Method | None, Any]:
        given = {} if self.document.get("method") is None else self.document["method"]
        if not isinstance(given, dict):
            self._refuse(("method",), str(expected('an object such as {"name": "crisp"}', given)))
            return None, None
        name = "crisp" if given.get("name") is None else given["name"]
        offered = model.methods if model else tuple(METHODS)
        if name not in offered:
            is_known = model and name in tuple(METHODS)
            problem = f"This model does not offer {name}." if is_known else unknown("method", name, ())
            self._refuse(("method", "name"), f"{problem} Use {listed(offered, 'or')}.")
            return None, None
        method = METHODS[name]
        options = self._attempt(("method",), load, method.options, {k: v for k, v in given.items() if k != "name"})
        if options and model:
            self.faults += (fault.under("method") for fault in method.check(options, model))
        return method, options

    def data(self, model: Model, method: Method | None) -> Any:
        raw = self.document.get("data")
        if not isinstance(raw, dict):
            self._refuse(("data",), REQUIRED if raw is None else str(expected("an object", raw)))
            return None
        dates = self._date_reader(model, raw)
        if dates:
            raw = dates.read(model.data, raw)
            self.faults += (fault.under("data") for fault in dates.faults)
            self.warnings += dates.warnings
        data = self._attempt(("data",), load, model.data, raw)
        broken = [fault.under("data") for fault in reference_faults(model.data, raw)]
        self.faults += broken
        if dates:
            self.faults = [fault for fault in self.faults if not dates.echoes(fault)]
        if data is None or broken:
            return None
        if (size := model.size(data)) > (most := self.limits.model_size):
            self._refuse(("data",), f"The model's size would be about {size:,}, past the model_size limit of {most:,}.")
        elif method:
            self.faults += (fault.under("data") for fault in model.check(data, method.name))
        return data

    def _date_reader(self, model: Model, raw: dict[str, Any]) -> DateReader | None:
        if self.document.get("calendar") is None or "periods" not in fields_of(model.data):
            return None
        try:
            periods = fields_of(model.data)["periods"].read(raw.get("periods"))
            return DateReader(load(Calendar, self.document["calendar"]), periods)
        except ValidationError:
            # Reported where it stands. Until it is mended, dates can be checked for their form only.
            return DateReader(None, 1)
