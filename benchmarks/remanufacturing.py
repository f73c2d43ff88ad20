"""What `possibilistic` costs beside `crisp` in `recovery_planning`, and how `hybrid_inventory` grows."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import loopplan
from benchmarks.measure import Figure, case, seconds, solve_alone
from benchmarks.recovery_requests import hybrid


def run(instances: Path | None) -> Iterator[Figure]:
    crisp, possibilistic = (case("recovery_planning", f"thesis_{name}") for name in ("crisp", "possibilistic"))
    yield from _compared("thesis case", ("crisp", crisp), ("possibilistic", possibilistic), at_most=15)
    for method in ("crisp", "possibilistic"):
        short, long = ((f"{count} periods", hybrid(count) | {"method": {"name": method}}) for count in (50, 500))
        yield from _compared(f"hybrid_inventory under {method}", short, long, at_most=12)


def _compared(
    subject: str, base: tuple[str, dict[str, Any]], other: tuple[str, dict[str, Any]], *, at_most: float
) -> Iterator[Figure]:
    times = []
    for name, request in (base, other):
        times.append(seconds(lambda request=request: _prove(request)))
        yield Figure(f"{subject}, {name}: time", times[-1], "s")
        yield Figure(f"{subject}, {name}: peak memory", solve_alone(request)[1], "MB", at_most=500)
    yield Figure(f"{subject}: {other[0]} against {base[0]}", times[1] / times[0], "times", at_most=at_most)


def _prove(request: dict[str, Any]) -> None:
    if (status := loopplan.solve(request)["status"]) != "optimal":
        raise RuntimeError(f"A solve ended as {status}, so its time means nothing.")
