"""How each customer order fares."""

import numpy as np

from loopplan.figures import ratio
from loopplan.models.closed_loop_mrp.data.schema import Data
from loopplan.models.closed_loop_mrp.explanation.causes import Causes
from loopplan.models.closed_loop_mrp.network.course import Course, noise
from loopplan.solving.columns import Columns, objects


def order_status(data: Data, course: Course, causes: Causes) -> Columns:
    """Lines of one weight are served by due period, and then in the order of the request's rows."""
    network, queues = course.network, course.network.queues
    if not any(line.order for line in data.demand):
        return Columns({})
    number = {
        key: queue for queue, key in enumerate(zip(network.items.id[queues.item], queues.weight.tolist(), strict=True))
    }
    queue = np.array([number[line.product, line.weight] for line in data.demand])
    period = np.array([line.period - 1 for line in data.demand])
    quantity, order = np.array([line.quantity for line in data.demand]), objects(line.order for line in data.demand)
    through, place = np.zeros(len(queue)), queues.opening[:, None] + queues.demand.cumsum(axis=1) - queues.demand
    for line, cell in enumerate(zip(queue.tolist(), period.tolist(), strict=True)):
        through[line] = place[cell] = place[cell] + quantity[line]
    served = course.served.cumsum(axis=1)[queue]
    is_complete = (served >= (through - noise(quantity))[:, None]) & (np.arange(network.periods) >= period[:, None])
    complete = np.where(is_complete.any(axis=1), is_complete.argmax(axis=1), -1)
    is_late, item = complete != period, queues.item[queue]
    on_time = np.where(
        is_late, np.clip(served[np.arange(len(queue)), period] - through + quantity, 0, quantity), quantity
    )
    columns = {
        "order": order,
        "product": network.items.id[item],
        "period": period + 1,
        "quantity": quantity,
        "on_time": on_time,
        "complete_period": objects(None if each < 0 else each + 1 for each in complete.tolist()),
        "cause": np.where(is_late, causes.cause[item, period], None),
        "limited_by": np.where(is_late, causes.limited_by[item, period], None),
    }
    rows = np.lexsort((period, item))
    return Columns(columns).take(rows[order[rows].astype(bool)])


def service_level(course: Course) -> float:
    """The share of units that are delivered in their own line's period."""
    demand = course.network.queues.demand
    return 1 - ratio(float(np.minimum(course.backlog, demand).sum()), float(demand.sum()))
