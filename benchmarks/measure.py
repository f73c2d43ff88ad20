"""What a benchmark reports, and the few ways in which it measures."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Figure:
    """One measurement. With `at_most` or `at_least` it is a target, and the run fails if it is missed."""

    name: str
    value: float
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None

    @property
    def is_missed(self) -> bool:
        too_high = self.at_most is not None and not self.value <= self.at_most
        return too_high or (self.at_least is not None and not self.value >= self.at_least)


def case(model: str, name: str) -> dict[str, Any]:
    return json.loads((ROOT / "tests" / "cases" / model / f"{name}.json").read_text())


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of a few runs."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def solve_alone(request: dict[str, Any]) -> tuple[dict[str, Any], float]:
    """The result from a process of its own, and the peak memory in MB of that process and its solvers together."""
    done = subprocess.run(
        [sys.executable, "-m", "benchmarks.measure"],
        input=json.dumps(request),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        cwd=ROOT,
    )
    result, megabytes = json.loads(done.stdout)
    return result, megabytes


def peak_megabytes(process: int | str = "self") -> float:
    """A process's high-water mark. `ru_maxrss` would inherit the parent's."""
    status = Path(f"/proc/{process}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


if __name__ == "__main__":
    import psutil

    import loopplan

    result = loopplan.solve(json.load(sys.stdin))
    solvers = [child.pid for child in psutil.Process().children() if child.status() != psutil.STATUS_ZOMBIE]
    json.dump([result, sum(map(peak_megabytes, ["self", *solvers]))], sys.stdout)
