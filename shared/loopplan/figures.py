"""Figures free of solver noise."""

from typing import Any

# A quantity up to this is nothing: no lot, no order and no setup.
NOTHING = 1e-6


def tidy(number: float) -> float:
    """25 for 24.9999999997. A figure that is not that close to a round one keeps 12 significant digits."""
    if not number:
        return 0
    short = round(number, 4)
    if abs(number - short) > 2e-8 + 1e-12 * abs(number):
        return float(f"{number:.12g}")
    return int(short) if short == int(short) else short


def tidied(value: Any) -> Any:
    """Tidy every number in a JSON-like structure."""
    if isinstance(value, float):
        return tidy(float(value))
    if isinstance(value, dict):
        return {name: tidied(inner) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [tidied(inner) for inner in value]
    return value


def ratio(part: float, whole: float, otherwise: float = 0) -> float:
    return part / whole if whole > NOTHING else otherwise
