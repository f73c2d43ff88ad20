"""What a model declares."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from loopplan.core.audit import Audit
from loopplan.core.desk import Desk, Traced
from loopplan.core.outlook import Outlook
from loopplan.core.stress import Play
from loopplan.errors import Fault
from loopplan.milp.program import Milp
from loopplan.solving.diagnosis import Conflict
from loopplan.solving.plan import Chart, PlanTable, Row
from loopplan.solving.problem import Problem

Policy = Mapping[str, Any]


@dataclass(frozen=True)
class Objective:
    """`parts` are the lines of its breakdown, all of which are always reported."""

    name: str
    parts: tuple[str, ...] = ()
    maximise: bool = False

    @property
    def sign(self) -> int:
        """Multiplied by this, the objective is one to minimise."""
        return -1 if self.maximise else 1


@dataclass(frozen=True, kw_only=True)
class Model:
    """The callables take the model's own data record first, resolved by the method except in `size` and `check`."""

    name: str
    title: str
    summary: str
    data: type
    objectives: tuple[Objective, ...]
    methods: tuple[str, ...]
    tables: tuple[PlanTable, ...]
    charts: tuple[Chart, ...]
    # Those of `ORDER_DETAILS` that its orders may have.
    order_details: tuple[str, ...] = ()
    # About how many variables and coefficients a formulation will need, worked out without building it.
    size: Callable[[Any], int]
    formulate: Callable[[Milp, Any, Policy, Outlook], Problem]
    # Checks every rule on the audit's plan, and books its costs afresh in the audit's ledger.
    audit: Callable[[Audit, Any, Outlook], None]
    # Given the data as they came, how a plan plays out in sampled futures.
    player: Callable[[Any], Play]
    # The alternatives to compare, in the order that breaks ties. A model without any has one empty policy.
    policies: Callable[[Any], Sequence[Policy]] = lambda data: ({},)
    # Faults that depend on the method's name, with paths from `data`.
    check: Callable[[Any, str], Iterable[Fault]] = lambda data, method: ()
    # What the caller should know about data that are valid but odd.
    warnings: Callable[[Any], Iterable[str]] = lambda data: ()
    # What else to try when the search ends without a plan.
    advice: str = ""
    # A chance to add what only the model knows to a conflict, such as the lead time behind a shortage.
    explain: Callable[[Any, Conflict], Conflict] = lambda data, conflict: conflict
    # From the data and a result's plan tables.
    trace: Callable[[Any, Mapping[str, list[Row]], Traced], list[Row]] | None = None
    desk: Desk = field(default_factory=Desk)
    # The data that reach the formulation through `Outlook.bands`.
    banded: tuple[str, ...] = ()
    # It lists every candidate plan and drops the wasteful ones itself, so the solver's gap and guards play no part.
    enumerates: bool = False
    # How `alpha_sweep` chooses by default. `balance` suits a model in which more caution always costs more.
    recommends: str = "balance"

    def objective(self, name: str | None) -> Objective:
        return next(objective for objective in self.objectives if name in (None, objective.name))
