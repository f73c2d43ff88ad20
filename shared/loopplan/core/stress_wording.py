"""A result's `stress` in a planner's words."""

import math
from collections.abc import Mapping
from typing import Any

from loopplan.wording import figure


def sentence(stress: Mapping[str, Any]) -> str:
    """Of the first objective, as in: Cost is about 31,200, and 9 times in 10 between 29,000 and 33,900; 97% on time."""
    name, spread = next(iter(stress["objectives"].items()))
    mean, low, high = (_roughly(spread[each], spread) for each in ("mean", "p5", "p95"))
    between = f", and 9 times in 10 between {low} and {high}" if low != high else ""
    return f"{name.capitalize()} is about {mean}{between}; {percent(stress['service_level']['mean'])} on time."


def means(stress: Mapping[str, Any] | None) -> dict[str, float]:
    """What a list of plans shows of each. Objectives that are 0 in every future are left out, except the first."""
    if not stress:
        return {}
    spreads = enumerate(stress["objectives"].items())
    objectives = {name: spread["mean"] for place, (name, spread) in spreads if spread["mean"] or not place}
    return objectives | {"service_level": stress["service_level"]["mean"]}


def percent(share: float) -> str:
    """Never 0% or 100% unless it is so."""
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return f"{share:.1%}" if 0 < share < 0.01 or 0.99 < share < 1 else f"{share:.0%}"


def _roughly(number: float, spread: Mapping[str, float]) -> str:
    """To three digits, or to more if it takes those to tell the ends apart."""
    size, width = max(abs(spread[each]) for each in ("mean", "p5", "p95")), spread["p95"] - spread["p5"]
    if not size:
        return "0"
    place = math.floor(math.log10(size)) - 2
    if width > 1e-6 * size:
        place = min(place, math.floor(math.log10(width)) - 1)
    return figure(round(number, -place))
