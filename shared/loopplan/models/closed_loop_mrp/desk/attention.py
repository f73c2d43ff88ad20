"""The exceptions in a result, the worst first. One that an earlier release stored may lack some tables."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from loopplan.core.desk import Watchlist
from loopplan.figures import tidy
from loopplan.schema.rows import grouped
from loopplan.solving.plan import Row

Result = Mapping[str, Any]

_MESSAGES = ("firm_short", "expedite", "cancel", "defer")


def _late_lines(result: Result) -> list[Row]:
    """By the units that are late, times the periods until the line is complete."""

    def harm(line: Row) -> tuple[bool, float]:
        periods = (line["complete_period"] or math.inf) - line["period"]
        return periods == math.inf, (line["quantity"] - line["on_time"]) * min(periods, 1e6)

    lines = (line for line in result["plan"].get("order_status", ()) if line["quantity"])
    late = (line for line in lines if line["complete_period"] != line["period"])
    return sorted(late, key=harm, reverse=True)


def _short_products(result: Result) -> list[Row]:
    """Those with no late line that names its order, each in the period in which most is owed."""
    told = {line["product"] for line in _late_lines(result)}
    shortages = grouped((row for row in result["plan"]["shortages"] if row["product"] not in told), _product)
    worst_first = sorted(shortages.values(), key=lambda own: -sum(map(_quantity, own)))
    return [max(own, key=_quantity) | {"periods_short": len(own)} for own in worst_first]


def _to_release(result: Result) -> list[Row]:
    """First what customers wait for, then what is due soonest."""
    shortages = result["plan"]["shortages"]
    awaited = {*map(_product, shortages), *(row["limited_by"] for row in shortages if row["cause"] != "capacity")}
    orders = [
        order | {"customers_wait": order["item"] in awaited and order["action"] not in ("disassemble", "dispose")}
        for order in result["orders"]
        if order["release_period"] == 1
    ]
    return sorted(orders, key=lambda order: (not order["customers_wait"], order["due_period"], -order["quantity"]))


def _messages(result: Result) -> list[Row]:
    def rank(row: Row) -> tuple[int, float]:
        periods_off = abs((row["needed_period"] or 0) - row["period"]) if row["needed_period"] else 1
        return _MESSAGES.index(row["message"]), -periods_off * row["quantity"]

    return sorted(result["plan"].get("messages", ()), key=rank)


def _overloads(result: Result) -> list[Row]:
    """Resources that work overtime or cause shortages, each in its busiest period."""
    blamed = Counter(row["limited_by"] for row in result["plan"]["shortages"] if row["cause"] == "capacity")
    overloads = []
    for resource, loads in grouped(result["plan"]["resource_load"], lambda row: row["resource"]).items():
        if (overtime := [row["overtime"] for row in loads if row["overtime"]]) or blamed[resource]:
            peak = max(loads, key=lambda row: (_load_share(row) or 0, row["overtime"]))
            overloads.append(
                {name: peak[name] for name in ("resource", "period", "date") if name in peak}
                | {"load_share": _load_share(peak), "overtime": tidy(sum(overtime)), "periods_over": len(overtime)}
                | {"shortages": blamed[resource]}
            )
    return sorted(overloads, key=lambda row: (-row["shortages"], -row["overtime"]))


def _load_share(row: Row) -> float | None:
    return tidy((row["run_time"] + row["setup_time"]) / row["capacity"]) if row["capacity"] else None


def _product(row: Row) -> Any:
    return row["product"]


def _quantity(row: Row) -> Any:
    return row["quantity"]


WATCHLISTS = (
    Watchlist(
        "late",
        "Late customer orders",
        "The most units for the longest time come first.",
        "No customer order is late.",
        _late_lines,
        {
            "order": "",
            "product": "",
            "period": "Due",
            "quantity": "",
            "on_time": "",
            "complete_period": "",
            "cause": "",
        },
    ),
    Watchlist(
        "short",
        "Products that run short",
        "Of a forecast, or of lines without an order’s id. Each is shown when most is owed.",
        "",
        _short_products,
        {"product": "", "period": "Worst", "quantity": "Owed then", "periods_short": "", "cause": ""},
    ),
    Watchlist(
        "release",
        "Orders to release now",
        "They start in the first period. What customers wait for comes first, then what is due soonest.",
        "No order starts in the first period.",
        _to_release,
        dict.fromkeys(
            ("action", "item", "name", "quantity", "unit", "due_period", "supplier", "firm", "customers_wait"), ""
        ),
        is_trouble=False,
    ),
    Watchlist(
        "messages",
        "Open orders to change",
        "The plan takes them as they are. These changes would make it better.",
        "No open order needs a change.",
        _messages,
        {"message": "", "order": "", "product": "", "quantity": "", "period": "Due", "needed_period": ""},
        is_trouble=False,
    ),
    Watchlist(
        "overloads",
        "Overloaded resources",
        "Those that cause shortages come first, then those with the most overtime.",
        "No resource works overtime or causes a shortage.",
        _overloads,
        {
            "resource": "",
            "period": "Busiest",
            "load_share": "Load then",
            "periods_over": "Periods with overtime",
            "overtime": "Overtime in all",
            "shortages": "Shortages caused",
        },
    ),
)
