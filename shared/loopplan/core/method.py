"""What a method declares, and the options that several share."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from loopplan.core.model import Model
from loopplan.core.outcome import Outcome
from loopplan.errors import Fault
from loopplan.schema.columns import objective_value
from loopplan.schema.fields import Text
from loopplan.schema.records import Record, declare
from loopplan.schema.uncertainty import uncertain_numbers
from loopplan.solving.budget import Budget
from loopplan.wording import counted, unknown

# Degrees lie between 0 and 1 while objectives run to millions. Unscaled, reduced costs sink to the solver's tolerances.
DEGREE_SCALE = 10_000


@dataclass(frozen=True, kw_only=True)
class Method:
    name: str
    summary: str
    options: type
    run: Callable[[Model, Any, Any, Budget], Outcome]
    # Faults in the options that depend on the model, with paths from `method`.
    check: Callable[[Any, Model], Iterable[Fault]]
    # What the caller should know, given the data, before anything is solved.
    warnings: Callable[[Any], Iterable[str]] = lambda data: ()
    # It makes one search, so a saved plan stands for all the time spent before it.
    is_one_search: bool = False


@dataclass(frozen=True, kw_only=True)
class OneObjective(Record):
    objective: str | None = declare(Text("The objective to optimise. Default: the model's first.", None))

    def faults_for(self, model: Model) -> Iterator[Fault]:
        names = [objective.name for objective in model.objectives]
        if self.objective not in (None, *names):
            yield Fault(("objective",), unknown("objective", self.objective, names))


@dataclass(frozen=True, kw_only=True)
class Ends(Record):
    best: float | None = objective_value("The value that satisfies fully.", absent="worked out")
    worst: float | None = objective_value("The value that does not satisfy at all.", absent="worked out")

    def order_faults(self, sign: int, *, both_or_neither: bool = False) -> Iterator[Fault]:
        if self.best is not None and self.worst is not None:
            if sign * self.best >= sign * self.worst:
                yield Fault(("best",), f"Must be {'below' if sign > 0 else 'above'} worst.")
        elif both_or_neither and (self.best, self.worst) != (None, None):
            yield Fault(("best" if self.best is None else "worst",), "Give both best and worst, or neither.")


def goal_faults(goals: dict[str, Any], signs: dict[str, int], *, both_or_neither: bool = False) -> Iterator[Fault]:
    """Each goal must be one of `signs`, with its ends the right way round."""
    for name, ends in goals.items():
        if name in signs:
            faults = ends.order_faults(signs[name], both_or_neither=both_or_neither)
            yield from (fault.under("goals", name) for fault in faults)
        else:
            yield Fault(("goals", name), unknown("goal", name, signs))


def rating(value: float, degree: float, best: float, worst: float) -> dict[str, Any]:
    return {"value": value, "degree": degree, "best": best, "worst": worst}


def unused_uncertainty(data: Any) -> Iterator[str]:
    if count := sum(1 for _ in uncertain_numbers(data)):
        yield (
            f"This method takes {counted(count, 'uncertain number')} at the most likely value and ignores the range. "
            "To plan with ranges, use alpha_sweep or possibilistic."
        )


def no_uncertainty(data: Any) -> Iterator[str]:
    if next(uncertain_numbers(data), None) is None:
        yield "No number in the data is uncertain, so this method has nothing to weigh."
