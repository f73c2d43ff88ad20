"""Replaying a plan against the request, without the solver and without the formulation."""

import math
from collections.abc import Iterable
from typing import Any

from loopplan.errors import AuditFailed
from loopplan.fuzzy.numbers import adverse, favourable, likely, planned
from loopplan.solving.ledger import Ledger
from loopplan.solving.plan import Plan, Row
from loopplan.wording import quoted

# Relative to the larger side of a rule, and ten times the solver's own tolerance.
TOLERANCE = 1e-6
# Below this size a rule is judged as if its sides were this large, since solver noise does not shrink with them.
_LEAST_SCALE = 10


class Audit:
    """Collects a model's checks. Write a balance as inflow against outflow, so that its size is its scale."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.ledger = Ledger()
        self.max_violation = 0.0
        self.breaches: list[str] = []

    def rows(self, table: str, *key: str, among: Iterable[Any]) -> "Rows":
        """A plan table by its key: one value, or a tuple of several. Every row's key must be `among` these, once."""
        allowed, rows = set(among), Rows()
        for row in self.plan.tables[table]:
            found = row[key[0]] if len(key) == 1 else tuple(row[column] for column in key)
            self.holds(f"{table} has one row for each known key", found in allowed and found not in rows, key=found)
            rows[found] = row
        return rows

    def at_most(self, rule: str, value: float, most: float, **keys: Any) -> None:
        if not value <= most:
            self._note(rule, value, most, keys)

    def at_least(self, rule: str, value: float, least: float, **keys: Any) -> None:
        if not value >= least:
            self._note(rule, value, least, keys)

    def equal(self, rule: str, value: float, expected: float, **keys: Any) -> None:
        if value != expected:
            self._note(rule, value, expected, keys)

    def whole(self, rule: str, value: float, **keys: Any) -> None:
        self.equal(rule, value - round(value), 0, **keys)

    def holds(self, rule: str, condition: bool, **keys: Any) -> None:
        self.equal(rule, condition, True, **keys)

    def reconcile(self, objective: str, booked: Ledger) -> None:
        """The costs that the audit worked out from the plan must be those reported, at every set of prices."""
        dearest = max((abs(adverse(entry.price)) for entry in booked.entries[objective]), default=0)
        for pricing in (likely, planned, adverse, favourable):
            reported, replayed = booked.parts(objective, pricing), self.ledger.parts(objective, pricing)
            for part in reported.keys() | replayed.keys():
                self._note(objective, reported[part], replayed[part], {"part": part}, dearest)

    def conclude(self) -> float:
        if self.breaches:
            raise AuditFailed(f"The plan failed its audit and is withheld. {' '.join(self.breaches[:5])}")
        return self.max_violation

    def _note(self, rule: str, value: float, bound: float, keys: dict[str, Any], scale: float = 0) -> None:
        violation = abs(value - bound) / max(_LEAST_SCALE, scale, abs(value), abs(bound))
        violation = math.inf if math.isnan(violation) else violation
        self.max_violation = max(self.max_violation, violation)
        if violation > TOLERANCE:
            where = ", ".join(f"{name} {quoted(key)}" for name, key in keys.items())
            self.breaches.append(f"Rule '{rule}'{where and ' for ' + where}: {value} against {bound}.")


class _Zeros(dict[str, Any]):
    def __missing__(self, column: str) -> float:
        return 0


class Rows(dict[Any, Row]):
    """A row that the plan left out reads as zeros."""

    def __missing__(self, key: Any) -> Row:
        return _Zeros()
