"""What a formulation writes down: variables and rules, and apart from them its hints for the search."""

import copy
import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from loopplan.figures import NOTHING
from loopplan.milp.linear import ZERO, Amount, Constraint, Linear
from loopplan.solving.budget import Budget
from loopplan.solving.diagnosis import Rule

ValueOf = Callable[[Amount], float]
# Gives the rows of its family that a relaxation violates.
Separator = Callable[[ValueOf], Iterable[Constraint]]
T = TypeVar("T")


class Label(NamedTuple):
    """What a yes-or-no choice is about. Labels carry a plan from one solve to the next, and guide the search.

    The search frees choices by windows of `period` and by groups of `item`.
    """

    kind: str
    item: Hashable = None
    period: int | None = None
    variant: Hashable = None


class Bendable(NamedTuple):
    row: int
    rule: Rule
    keys: Mapping[str, Any]


class Setup(NamedTuple):
    quantity: Linear
    least: float
    row: int


class Optimum(NamedTuple):
    """The best choices, by column, and the value that they reach."""

    choices: Mapping[int, float]
    value: float


class Shortcut(NamedTuple):
    """An exact algorithm for one target, under the first `rows` rows. It may decline by returning None."""

    target: Linear
    rows: int
    find: Callable[[Budget], Optimum | None]

    def solves(self, milp: "Milp", target: Linear) -> bool:
        if self.rows != len(milp.rows):
            return False
        difference = target - self.target
        return not (difference.constant or any(difference.terms.values()))


@dataclass
class Hints:
    """What a model knows that speeds the search. Without any of it, the best plan is just as good."""

    # Ways to round the relaxation into a first plan, as values by column for some of the choices.
    guesses: list[Callable[[ValueOf], Mapping[int, float]]] = field(default_factory=list)
    # The rows that only tighten the relaxation, and that a rough bound may leave out.
    strengthening: list[int] = field(default_factory=list)
    # Families of such rows too large to write out.
    separators: list[Separator] = field(default_factory=list)
    # CBC's settings for branch and bound on the whole problem.
    parameters: dict[str, str] = field(default_factory=dict)
    shortcut: Shortcut | None = None


def _with_own_containers(original: T) -> T:
    """A copy to which entries can be added. The entries themselves never change, so they are shared."""
    twin = copy.copy(original)
    vars(twin).update({name: part.copy() for name, part in vars(original).items() if isinstance(part, list | dict)})
    return twin


class Milp:
    """A mixed-integer linear programme. Variables are 0 or more unless stated.

    An `elastic` one is built to explain infeasibility, so its bounds and hints must not lean on a rule that may bend.
    """

    def __init__(self, budget: Budget, *, elastic: bool = False) -> None:
        self.budget = budget
        self.elastic = elastic
        self.origin = object()  # shared by copies
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.is_whole: list[bool] = []
        self.rows: list[Constraint] = []
        self.labels: dict[int, Label] = {}
        self.bendable: list[Bendable] = []
        self.give: dict[int, float] = {}
        self.setups: dict[int, Setup] = {}
        self.peaks: dict[int, list[Amount]] = {}
        self.hints = Hints()

    def copy(self) -> "Milp":
        twin = _with_own_containers(self)
        twin.hints = _with_own_containers(self.hints)
        return twin

    def quantity(self, most: float = math.inf, *, least: float = 0, whole: bool = False) -> Linear:
        """A new variable. Give it the tightest `most` that the data allow: loose bounds mislead CBC."""
        if whole and most < math.inf:
            most = math.floor(most + 1e-9)
        if most == least:
            return ZERO + least
        self.lower.append(least)
        self.upper.append(most)
        self.is_whole.append(whole)
        return Linear({len(self.lower) - 1: 1.0})

    def choice(self, label: Label) -> Linear:
        chosen = self.quantity(1, whole=True)
        self.labels[chosen.column] = label
        return chosen

    def setup(self, quantity: Linear, label: Label, *, least: float = 0, most: float = math.inf) -> Linear:
        """1 if the quantity is positive, in which case it is at least `least`; else 0."""
        most = min(most, self.range_of(quantity)[1])
        if not quantity.terms:
            self.require(quantity >= (least if most > NOTHING else 0))
            return ZERO + float(most > NOTHING)
        chosen = self.choice(label)
        self.setups[chosen.column] = Setup(quantity, least, len(self.rows))
        self.require(quantity <= most * chosen)
        if least:
            self.require(quantity >= least * chosen)
        return chosen

    def largest(self, amounts: Iterable[Amount], *, least: float = 0) -> Linear:
        """The largest of the amounts and `least`. Good wherever less is better; a plan reports its exact value."""
        candidates = [ZERO + amount for amount in amounts]
        least = max([least, *(amount.constant for amount in candidates if not amount.terms)])
        candidates = [amount for amount in candidates if amount.terms]
        peak = self.quantity(max([least, *(self.range_of(amount)[1] for amount in candidates)]), least=least)
        if peak.terms:
            self.rows += [peak >= amount for amount in candidates]
            self.peaks[peak.column] = [least, *candidates]
        return peak

    def excess(self, amount: Amount) -> Linear:
        """max(0, amount), as for overtime or a shortfall."""
        return self.largest([amount])

    def require(self, constraint: Constraint) -> None:
        """A rule that cannot bend, such as a balance."""
        self.rows.append(constraint)

    def limit(self, rule: Rule, constraint: Constraint, **keys: Any) -> None:
        """An inequality that a diagnosis may name. An infinite limit is no rule."""
        if math.isfinite(constraint.expression.constant):
            self.bendable.append(Bendable(len(self.rows), rule, keys))
            self.rows.append(constraint)

    def strengthen(self, constraint: Constraint) -> None:
        """A row that only speeds the search. It may lean on rules that bend, so a diagnosis goes without it."""
        if not self.elastic:
            self.hints.strengthening.append(len(self.rows))
            self.rows.append(constraint)

    def separate(self, violated_by: Separator) -> None:
        """Offer a family of strengthening rows too large to write out. A diagnosis goes without these too."""
        if not self.elastic:
            self.hints.separators.append(violated_by)

    def firm(self, limit: float) -> float:
        """A bendable limit, for use in a variable's bound."""
        return math.inf if self.elastic else limit

    def hold(self, expression: Linear, value: float, give: float) -> None:
        """Keep what an earlier solve reached. The search may exceed it by `give`; the plan does so only if it must."""
        self.give[len(self.rows)] = give
        self.rows.append(expression <= value)

    def range_of(self, expression: Linear) -> tuple[float, float]:
        low = high = expression.constant
        for column, coefficient in expression.terms.items():
            if coefficient:
                ends = coefficient * self.lower[column], coefficient * self.upper[column]
                low, high = low + min(ends), high + max(ends)
        return low, high

    def forbid_padding(self, column: int) -> None:
        """Tie a setup or a peak to its quantities from above too, for a search that could gain by inflating it."""
        variable = Linear({column: 1.0})
        if column in self.setups and not self.setups[column].least:
            # A token lot: large enough to outlast the solver's tolerances.
            self.require(self.setups[column].quantity >= 1e-3 * variable)
        elif column in self.peaks:
            slacks = [variable - amount for amount in self.peaks[column]]
            if all(self.range_of(slack)[1] < math.inf for slack in slacks):
                binds = [self.quantity(1, whole=True) for _ in slacks]
                self.require(sum(binds, ZERO) >= 1)
                self.rows += [s <= self.range_of(s)[1] * (1 - on) for s, on in zip(slacks, binds, strict=True)]
