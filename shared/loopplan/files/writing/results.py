"""The tables of a result, with their columns also when they have no rows."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from loopplan.solving.plan import Row

ORDER_COLUMNS = ("action", "item", "quantity", "release_period", "release_date", "due_period", "due_date")


def columns_in(rows: Iterable[Row], otherwise: Sequence[str] = ()) -> list[str]:
    return list(dict.fromkeys(itertools.chain.from_iterable(rows)) or otherwise)


def planned_orders(result: Mapping[str, Any], more: Sequence[str] = ()) -> tuple[list[str], list[Row]]:
    """Columns and rows. Every row has every column, so the dates are there, empty, also without a calendar."""
    columns = list(dict.fromkeys([*ORDER_COLUMNS, *more, *columns_in(result["orders"])]))
    return columns, [dict.fromkeys(columns) | order for order in result["orders"]]
