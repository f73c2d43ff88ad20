"""What a model declares so that a planner can look into its plans.

Tables go by their paths: `data.products` is in the request, and `plan.production` and `orders` are in the result.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from loopplan.core.changes import Changes
from loopplan.solving.plan import Chart, Row

Tables = Mapping[str, list[Row]]

# The kinds of id that have a page of their own. A model may add kinds to look rows up by.
ITEM, ORDER, RESOURCE = "item", "order", "resource"


class Lookup(Protocol):
    def rows(self, table: str, only: Collection[str] = (), /, **ids: Iterable[str]) -> list[Row]:
        """The rows that have one of the ids in one of these columns, in the table's order.

        They are whole, or have `only` some columns.
        """


class Traced(NamedTuple):
    """An order by its id; or the supply of an item that arrives in a period, or only that of an action and a route."""

    order: str | None = None
    item: str | None = None
    period: int | None = None
    action: str | None = None
    route: str | None = None

    def check(self) -> None:
        if (self.order is None) == (self.item is None) or (self.item is None and any(self[1:])):
            raise ValueError("Give either an order, or an item with or without a period.")
        if self.route is not None and self.action is None:
            raise ValueError("A route needs an action.")


@dataclass(frozen=True)
class ItemRecord:
    """An item's figures with periods across, from the chart's table, in which `chart.per` names the item."""

    chart: Chart
    # The figures in the order of the record, with their captions. By default, all of them under their names.
    lines: Mapping[str, str] = field(default_factory=dict)
    # The figures that are supply arriving in their period, which can be traced.
    arrivals: tuple[str, ...] = ()


class Section(NamedTuple):
    """On the page of an id: the rows of a table that have it in this column."""

    title: str
    table: str
    column: str


@dataclass(frozen=True)
class Load:
    """The chart's bars add up to a resource's load, and its line is the capacity."""

    chart: Chart
    # The orders that take a resource's time in a period, with how much they take.
    lots: Callable[[Lookup, str, int], list[Row]] | None = None


class Watchlist(NamedTuple):
    """Rows that need attention, the worst first. One with nothing to say `when_empty` is then not shown."""

    name: str
    title: str
    meaning: str
    when_empty: str
    rows: Callable[[Mapping[str, Any]], list[Row]]  # from the result
    # Those to show, each with its heading, or with none for its usual one.
    columns: Mapping[str, str]
    is_trouble: bool = True  # as opposed to the day's ordinary work


@dataclass(frozen=True, kw_only=True)
class Desk:
    # By column, in the request's tables and the plan's: the kind of id that it holds.
    ids: Mapping[str, str] = field(default_factory=dict)
    # Further columns that hold what orders call a route.
    routes: tuple[str, ...] = ()
    # The tables of the request that say what each id is, shown at the top of its page.
    masters: tuple[Section, ...] = ()
    records: tuple[ItemRecord, ...] = ()
    sections: tuple[Section, ...] = ()
    load: Load | None = None
    watchlists: tuple[Watchlist, ...] = ()
    # The lines of customer orders: as the request gives them, and as the plan serves them.
    customer_lines: tuple[str, str] | None = None
    # Whether a result's warning belongs beside the causes of late orders.
    doubts_causes: Callable[[str], bool] = lambda warning: False
    # The tables of the request and of the plan, cut down to the rows on which a trace depends.
    excerpt: Callable[[Lookup, Traced], tuple[Tables, Tables]] | None = None
    # From the data as read and as given, the tables that the changes alter. Raises `InvalidRequest`.
    change: Callable[[Any, Mapping[str, Any], Changes], Tables] | None = None
    # Whether the changes can give an item demand, and whether they can firm a planned order.
    is_sold: Callable[[Lookup, str], bool] = lambda lookup, item: False
    can_firm: Callable[[Lookup, Row], bool] = lambda lookup, order: False

    def kind_of(self, column: str) -> str | None:
        return ITEM if column == "item" else self.ids.get(column)
