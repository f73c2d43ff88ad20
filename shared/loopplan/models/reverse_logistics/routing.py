"""Policies, and where one sends the returns of each quality."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from loopplan.core.outlook import Band, Outlook
from loopplan.milp.linear import Linear
from loopplan.models.reverse_logistics.schema import WAITS_IN, Data, Demand, Return
from loopplan.schema.rows import totals

Thresholds = Mapping[str, int]
# The returns on which each recovering activity works.
ROUTE_OF = {"repair": "repair", "disassembly": "remanufacturing"}


def policies(data: Data) -> list[Thresholds]:
    """Every pair of thresholds that agrees with those given and with the activities that are on."""
    none = data.levels + 1
    return [
        {"repair_threshold": repair, "remanufacturing_threshold": remanufacturing}
        for repair in ([data.repair_threshold] if data.repair_threshold else range(1, none + 1))
        if repair == none or "repair" in data.activity
        for remanufacturing in (range(1, repair + 1) if "disassembly" in data.activity else [repair])
        if data.remanufacturing_threshold in (None, remanufacturing)
    ]


def size(data: Data) -> int:
    """One policy's model, and a little for each policy: they are built one at a time, but all are reported."""
    options = [1 if given else data.levels + 1 for given in (data.repair_threshold, data.remanufacturing_threshold)]
    return 40 * data.periods + 100 * options[0] * options[1]


def returns_by_route(data: Data, policy: Thresholds) -> dict[str, list[Return]]:
    repair, remanufacturing = policy["repair_threshold"], policy["remanufacturing_threshold"]
    qualities = {
        "repair": range(repair, data.levels + 1),
        "remanufacturing": range(remanufacturing, repair),
        "disposal": range(1, remanufacturing),
    }
    return {route: [row for row in data.returns if (row.quality or 1) in qualities[route]] for route in qualities}


@dataclass(frozen=True)
class Routing:
    """What one policy makes of the data. Series are by period."""

    demand: dict[int, Band]
    intake: dict[str, dict[int, Band]]
    disposed: dict[int, float]
    # The prices that make up each activity's unit cost, with their weights.
    unit_prices: dict[str, list[tuple[float, float]]]

    @classmethod
    def of(cls, data: Data, policy: Thresholds, outlook: Outlook) -> "Routing":
        def series(rows: Iterable[Demand | Return]) -> list[float]:
            quantity = totals(rows, lambda row: row.period)
            return [quantity[period] for period in data.horizon]

        def bands(field: str, name: str, rows: Iterable[Demand | Return], is_equality: bool) -> dict[int, Band]:
            found = outlook.bands(field, name, series(rows), is_equality=is_equality)
            return dict(enumerate(map(_whole, found) if data.whole_units else found, 1))

        sent = returns_by_route(data, policy)
        unit_prices = {name: [(row.unit_cost, 1.0)] for name, row in data.activity.items()}
        for activity, route in ROUTE_OF.items():
            if activity in unit_prices:
                unit_prices[activity] += _quality_prices(data, f"{activity}_cost", sent[route])
        return cls(
            demand=bands("demand", "demand", data.demand, is_equality=data.lost_sale_cost is None),
            intake={route: bands("returns", f"to_{route}", sent[route], is_equality=True) for route in WAITS_IN},
            disposed=dict(enumerate(map(float, series(sent["disposal"])), 1)),
            unit_prices=unit_prices,
        )


def _whole(band: Band) -> Band:
    """With whole demand and returns, the best lots come out whole almost by themselves."""
    if any(isinstance(each, Linear) for each in vars(band).values()):
        return band
    return Band(*(float(round(each)) for each in vars(band).values()))


def _quality_prices(data: Data, column: str, sent: list[Return]) -> list[tuple[float, float]]:
    """One mix for the whole horizon, since stocks do not keep qualities apart: by volume, or else the plain mean."""
    volume = totals(sent, lambda row: row.quality or 1)
    whole = sum(volume.values())
    return [(getattr(row, column), volume[row.quality] / whole if whole else 1 / data.levels) for row in data.qualities]
