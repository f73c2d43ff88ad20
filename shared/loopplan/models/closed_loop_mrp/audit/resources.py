"""The rules of resources: load, overtime and idle time."""

import numpy as np

from loopplan.models.closed_loop_mrp.audit.books import Books, column
from loopplan.models.closed_loop_mrp.data.rows import or_zero


def check_loads(books: Books) -> None:
    sheet, rows = books.resources, books.data.resources
    table, capacity = sheet.read("resource_load"), sheet.given(books.data.capacity_of)
    run_time, setup_time = books.of_resources["run_time"], books.of_resources["setup_time"]
    load, offered = run_time + setup_time, np.where(np.isinf(capacity), 0, capacity)
    sheet.equal("run time", table["run_time"], run_time)
    sheet.equal("setup time", table["setup_time"], setup_time)
    sheet.equal("capacity", table["capacity"], offered)
    sheet.at_most("capacity and overtime", load, capacity + column(row.most_overtime for row in rows))
    sheet.equal("overtime", table["overtime"] + np.minimum(load, capacity), load)
    sheet.equal("idle time", table["idle"] + np.minimum(run_time, offered), offered)
    sheet.book("cost", "overtime", (or_zero(row.overtime_cost) for row in rows), table["overtime"])
    sheet.book("cost", "idle", (row.idle_cost for row in rows), table["idle"])
