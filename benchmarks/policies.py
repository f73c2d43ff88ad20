"""All 21 policies of the synthetic reverse logistics case, against the printed formulation on one."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Figure, case, seconds, solve_alone
from benchmarks.printed_network import printed_model

GIVEN = 20


def run(instances: Path | None) -> Iterator[Figure]:
    request = case("reverse_logistics", "paper_synthetic_soft")
    printed = printed_model(request["data"], repair=4, remanufacturing=3)
    spent = seconds(lambda: printed.optimize(max_seconds=GIVEN), repeats=1)
    yield Figure(f"printed formulation, one policy: gap left after {spent:.0f} s", 100 * printed.gap, "%")

    result, megabytes = solve_alone(request)
    settled = sum(run["status"] == "optimal" or run.get("ruled_out", False) for run in result["runs"])
    yield Figure("policies proved or ruled out", settled, at_least=21)
    yield Figure("time for all policies", result["solver"]["seconds"], "s")
    yield Figure("as a share of the printed formulation's time", result["solver"]["seconds"] / spent, "x", at_most=0.5)
    yield Figure("peak memory", megabytes, "MB", at_most=500)
