"""Figures free of solver noise."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# A quantity up to this is nothing: no lot, no order and no setup.
NOTHING = 1e-6


def snapped(number: float, unit: float = 1) -> float:
    """25 for 24.9999999997. A figure that is not that close to a round one stays as it is.

    Among figures that are all far below 1, a smaller `unit` keeps them from being taken for noise.
    """
    short = round(number, 4)
    return short if abs(number - short) <= 2e-8 * unit + 1e-12 * abs(number) else number


def tidy(number: float, unit: float = 1) -> float:
    """A figure to show: snapped, or else cut to 12 significant digits, and whole if it can be."""
    short = snapped(number, unit) if number else 0
    if short == int(short):
        return int(short)
    return short if short == round(short, 4) else float(f"{short:.12g}")


def snapped_array(numbers: NDArray[np.float64]) -> NDArray[np.float64]:
    short = np.round(numbers, 4)
    return np.where(np.abs(numbers - short) <= 2e-8 + 1e-12 * np.abs(numbers), short, numbers)


def tidy_array(numbers: NDArray[np.float64]) -> NDArray[np.float64]:
    short = snapped_array(numbers)
    is_long = short != np.round(short, 4)
    short[is_long] = [float(f"{number:.12g}") for number in short[is_long].tolist()]
    return short


def tidied(value: Any, unit: float = 1) -> Any:
    """Tidy every number in a JSON-like structure."""
    if isinstance(value, float):
        return tidy(float(value), unit)
    if isinstance(value, dict):
        return {name: tidied(inner, unit) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [tidied(inner, unit) for inner in value]
    return value


def ratio(part: float, whole: float, otherwise: float = 0) -> float:
    return part / whole if whole > NOTHING else otherwise
