"""Choosing the warehouse to plan."""

from collections.abc import Sequence

from loopplan.erp.live.wire import Record
from loopplan.errors import ErpError
from loopplan.wording import listed, quoted, unknown


def chosen(warehouses: Sequence[Record], wanted: str | None) -> Record:
    """By its `code` or `name`. Stock in one place serves no order in another, so warehouses are never added up."""
    fitting = [each for each in warehouses if wanted in (None, each["code"], each["name"])]
    known = [each["code"] or each["name"] for each in warehouses]
    if not warehouses:
        raise ErpError("The key's user sees no warehouse.")
    if not fitting:
        raise ErpError(unknown("warehouse", wanted, known))
    if len(fitting) > 1:
        raise ErpError(f"There are several warehouses. Choose {listed(map(quoted, known), 'or')} with --warehouse.")
    return fitting[0]
