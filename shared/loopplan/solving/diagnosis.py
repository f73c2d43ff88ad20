"""Why there is no plan, in terms of the rules that a planner could relax."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from loopplan.wording import figure


@dataclass(frozen=True)
class Rule:
    """A rule that a planner could relax, and so one that a diagnosis may name.

    `message` is a format string over the row's keys and `short_by`. A diagnosis tries apart the rules that state
    what is wanted (`is_demand`) and those that limit the means.
    """

    name: str
    message: str
    is_demand: bool = False


@dataclass(frozen=True)
class Conflict:
    rule: str
    keys: Mapping[str, Any]
    short_by: float
    message: str

    @classmethod
    def of(cls, rule: Rule, short_by: float, /, **keys: Any) -> "Conflict":
        return cls(rule.name, keys, short_by, rule.message.format(**keys, short_by=figure(short_by)))


@dataclass(frozen=True)
class Diagnosis:
    """Each remedy is a set of conflicts whose relaxation would give a plan by itself."""

    remedies: Sequence[Sequence[Conflict]] = ()
    opening: str = "No plan meets every rule."
    advice: str = ""

    @property
    def distance(self) -> tuple[float, float]:
        """How far from a plan, for comparing diagnoses of like problems."""
        amounts = [conflict.short_by for conflict in self.remedies[0]] if self.remedies else [math.inf]
        return max(amounts), sum(amounts)

    def as_dict(self) -> dict[str, Any]:
        conflicts = [
            {**vars(conflict), "keys": dict(conflict.keys), "remedy": number}
            for number, remedy in enumerate(self.remedies, 1)
            for conflict in remedy
        ]
        ways = " Or, seen another way: ".join(map(_in_brief, self.remedies))
        return {"summary": " ".join(filter(None, (self.opening, ways, self.advice))), "conflicts": conflicts}


def _in_brief(remedy: Sequence[Conflict]) -> str:
    more = f" And {len(remedy) - 3:,} more." if len(remedy) > 3 else ""
    return " ".join(conflict.message for conflict in remedy[:3]) + more
