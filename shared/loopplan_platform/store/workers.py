"""Which workers are alive. A worker here is one process that runs one job at a time."""

import sqlalchemy as sa

from loopplan_platform.store.database import Clock, Database, touch, upsert
from loopplan_platform.store.tables import jobs, workers


class Workers:
    def __init__(self, database: Database) -> None:
        self._database = database

    def report_alive(self, name: str, seconds: float) -> float:
        """Returns the database's time, at which a worker could also have renewed a lease."""
        alive = {"alive_until": Clock() + seconds}
        with self._database.write() as connection:
            touch(connection, jobs)
            insert = upsert(connection, workers).values(name=name, **alive)
            connection.execute(insert.on_conflict_do_update(index_elements=["name"], set_=alive))
            return connection.execute(sa.select(Clock())).scalar_one()

    def forget_dead(self) -> None:
        with self._database.write() as connection:
            connection.execute(workers.delete().where(workers.c.alive_until < Clock()))

    def count(self) -> int:
        with self._database.read() as connection:
            return connection.execute(sa.select(sa.func.count()).where(workers.c.alive_until > Clock())).scalar_one()
