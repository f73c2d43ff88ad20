"""Results side by side, each figure with its difference from the first result's."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from loopplan.core.stress_wording import means
from loopplan.figures import tidy

Line = dict[str, list[Any]]


def side_by_side(results: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The results may be of different models, or have no plan: what one lacks is null."""
    breakdowns = [result["breakdown"] for result in results]
    satisfactions = [result["satisfaction"] or {} for result in results]
    degrees = [{name: goal["degree"] for name, goal in (each.get("goals") or {}).items()} for each in satisfactions]
    return {
        "objectives": _lines([result["objectives"] for result in results]),
        "breakdown": {name: _lines([each.get(name, {}) for each in breakdowns]) for name in _names(breakdowns)},
        "satisfaction": {"overall": _line([each.get("overall") for each in satisfactions]), "goals": _lines(degrees)},
        "stress": _lines([means(result.get("stress")) for result in results]),
        "indicators": _lines([result["indicators"] for result in results]),
        "decisions": _lines([result["decisions"] for result in results]),
    }


def _names(columns: Sequence[Mapping[str, Any]]) -> list[str]:
    return list(dict.fromkeys(name for column in columns for name in column))


def _lines(columns: Sequence[Mapping[str, Any]]) -> dict[str, Line]:
    return {name: _line([column.get(name) for column in columns]) for name in _names(columns)}


def _line(values: list[Any]) -> Line:
    first = values[0]
    differences = [_difference(value, first) for value in values]
    relative = [tidy(each / abs(first)) if each is not None and first else None for each in differences]
    return {"values": values, "differences": differences, "relative": relative}


def _difference(value: Any, first: Any) -> float | None:
    if any(isinstance(each, bool) or not isinstance(each, int | float) for each in (value, first)):
        return None
    # In decimals, because the difference of two close floats is mostly noise.
    return tidy(float(Decimal(str(value)) - Decimal(str(first))))
