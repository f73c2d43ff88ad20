"""Replays a `closed_loop_mrp` plan from its tables and the request. It knows nothing of the network."""

from loopplan.core.audit import Audit
from loopplan.core.outlook import Outlook
from loopplan.models.closed_loop_mrp.audit import customers, lots, materials, orders, recovery, resources, stocks
from loopplan.models.closed_loop_mrp.audit.books import Books
from loopplan.models.closed_loop_mrp.data.schema import Data


def replay(audit: Audit, data: Data, outlook: Outlook) -> None:
    """Lots and recovery enter what they take and give in the books, against which the other tables are then held."""
    books = Books(audit, data)
    lots.check_lots(books)
    recovery.check_recovery(books)
    customers.check_customers(books)
    stocks.check_stocks(books)
    resources.check_loads(books)
    materials.check_materials(books)
    orders.check_orders(books)
    orders.check_messages(books)
