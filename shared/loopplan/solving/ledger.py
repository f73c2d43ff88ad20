"""The cost ledger: every amount of an objective, kept as a price and a quantity so that methods can reprice it."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

Pricing = Callable[[float], float]


class Entry(NamedTuple):
    part: str | None
    price: float
    quantity: Any


class Ledger:
    """Quantities may be numbers, linear expressions, or arrays with a value for each candidate plan.

    Prices are booked as given. What counts against the objective, such as revenue in a cost, has a negative quantity.
    """

    def __init__(self) -> None:
        self.entries: defaultdict[str, list[Entry]] = defaultdict(list)

    def book(self, objective: str, part: str | None, price: float, quantity: Any) -> None:
        if not is_free(price):
            self.entries[objective].append(Entry(part, price, quantity))

    def priced(self, objective: str, pricing: Pricing) -> Iterator[tuple[float, Any]]:
        return ((pricing(entry.price), entry.quantity) for entry in self.entries[objective])

    def total(self, objective: str, pricing: Pricing) -> Any:
        return sum(price * quantity for price, quantity in self.priced(objective, pricing))

    def parts(self, objective: str, pricing: Pricing) -> defaultdict[str | None, float]:
        amounts: defaultdict[str | None, float] = defaultdict(float)
        for entry in self.entries[objective]:
            amounts[entry.part] += pricing(entry.price) * entry.quantity
        return amounts

    def valued(self, value_of: Callable[[Any], float]) -> "Ledger":
        """The same ledger for one plan, with numbers for quantities."""
        ledger = Ledger()
        for objective, entries in self.entries.items():
            ledger.entries[objective] = [Entry(part, price, value_of(quantity)) for part, price, quantity in entries]
        return ledger


def is_free(price: float) -> bool:
    """Whether a price is zero however things turn out. `not price` would miss [0, 0, 5]."""
    return price == 0 and type(price) in (int, float)
