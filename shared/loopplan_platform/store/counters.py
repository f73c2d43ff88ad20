"""The running totals behind the metrics."""

from collections import defaultdict

import sqlalchemy as sa

from loopplan_platform.metrics import Increments, Series
from loopplan_platform.store.database import Database, upsert
from loopplan_platform.store.tables import counters


def add_to_counters(connection: sa.Connection, increments: Increments) -> None:
    """Call this once in a transaction, and last: rows are locked in one order, so that writers cannot deadlock."""
    amounts: defaultdict[Series, float] = defaultdict(float)
    for series, amount in increments:
        amounts[series] += amount
    if amounts:
        insert = upsert(connection, counters)
        grown = {"total": counters.c.total + insert.excluded.total}
        connection.execute(
            insert.on_conflict_do_update(index_elements=["series"], set_=grown),
            [{"series": series, "total": amount} for series, amount in sorted(amounts.items())],
        )


class Counters:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, increments: Increments) -> None:
        with self._database.write() as connection:
            add_to_counters(connection, increments)

    def totals(self) -> dict[Series, float]:
        with self._database.read() as connection:
            return {tuple(row.series): row.total for row in connection.execute(sa.select(counters))}
