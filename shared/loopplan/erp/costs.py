"""Unit and holding costs from what an ERP says that its items are worth."""

from collections.abc import Iterable, Iterator, Mapping

from loopplan.erp.terms import Terms
from loopplan.wording import figure, first_few, quoted


class Valuation:
    """Value each item after its components."""

    def __init__(self, terms: Terms, known: Iterable[float]) -> None:
        self._terms = terms
        self._values: dict[str, float] = {}
        self._unpriced: list[str] = []
        prices = [cost for cost in known if cost > 0]
        self._has_prices = bool(prices)
        # Without any cost, one plan is as good as another. A small one keeps an item's orders just in time.
        self._nominal = min([1, *prices])

    def bought(self, item: str, price: float, worth: float = 0, parts: Mapping[str, float] | None = None) -> float:
        """The unit cost of buying. `parts` are those that a subcontractor is given."""
        if not (price > 0 or worth > 0):
            self._unpriced.append(item)
        cost = next(each for each in (price, worth, self._nominal) if each > 0)
        self._values.setdefault(item, max(worth, cost + self._of(parts or {})))
        return _short(cost)

    def made(self, item: str, worth: float, parts: Mapping[str, float], lead_time: int, work: float = 0) -> float:
        """The unit cost of making: the value that is added to the parts, which have costs of their own.

        Parts in a lot under way are in no stock. A unit costs more than that saves, so nothing is made to hide stock.
        An item then also costs more to hold than its parts, so they are not put together early.
        """
        of_parts = self._of(parts)
        least = of_parts * self._terms.rate_per_period * (lead_time + 1)
        added = max(worth - of_parts, work, least) or self._nominal
        self._values.setdefault(item, of_parts + added)
        return _short(added)

    def holding(self, item: str) -> float:
        return _short(self._values[item] * self._terms.rate_per_period)

    def notes(self) -> Iterator[str]:
        yield f"Holding stock costs {figure(100 * self._terms.holding_rate)}% of its value a year (--holding-rate)."
        if not self._has_prices:
            yield "There are no costs, so a bought item counts as 1: the plan is just in time, its cost is not money."
        elif self._unpriced:
            names = first_few([quoted(item) for item in dict.fromkeys(self._unpriced)], 5)
            yield f"Without a cost or a price, {names} count as {figure(self._nominal)} a unit."

    def _of(self, parts: Mapping[str, float]) -> float:
        return sum(quantity * self._values[part] for part, quantity in parts.items())


def _short(cost: float) -> float:
    return float(f"{cost:.6g}")
