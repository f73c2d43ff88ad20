"""Reading and validating 100,000 order lines from a workbook, against the same request as JSON."""

import json
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import loopplan
from benchmarks.measure import ROOT, Figure, peak_megabytes, seconds
from loopplan.files.reading.uploads import read_path
from loopplan.files.writing.request_workbook import request_workbook, request_zip

ROWS = 100_000


def order_book(rows: int) -> dict[str, Any]:
    """Dated order lines for 500 products over a year, a fifth of them uncertain."""
    draw, start = random.Random(1), date(2027, 1, 4)
    demand = []
    for _ in range(rows):
        units = draw.randint(10, 5000) / 2
        demand.append(
            {
                "product": f"P{draw.randrange(500):04}",
                "date": str(start + timedelta(draw.randrange(364))),
                "quantity": [units - 4, units, units + 9] if draw.random() < 0.2 else units,
            }
        )
    products = [{"product": f"P{number:04}", "holding_cost": 0.5} for number in range(500)]
    return {
        "model": "closed_loop_mrp",
        "calendar": {"start": str(start), "period": "week"},
        "data": {"periods": 52, "products": products, "demand": demand},
    }


def read_alone(content: bytes) -> tuple[float, float]:
    """Seconds to read and validate a file in a process of its own, and that process's peak memory in MB."""
    with tempfile.NamedTemporaryFile() as file:
        file.write(content)
        file.flush()
        command = [sys.executable, "-m", "benchmarks.workbooks", file.name]
        elapsed, megabytes = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True, cwd=ROOT).stdout)
    return elapsed, megabytes


def run(instances: Path | None) -> Iterator[Figure]:
    request = order_book(ROWS)
    as_json, _ = read_alone(json.dumps(request).encode())
    as_workbook, megabytes = read_alone(request_workbook(request))
    as_csv, _ = read_alone(request_zip(request))
    a_quarter, _ = read_alone(request_workbook(order_book(ROWS // 4)))
    yield Figure(f"{ROWS:,} rows as JSON, read and validated", as_json, "s")
    yield Figure("The same as a workbook, against JSON", as_workbook / as_json, "×", at_most=3)
    yield Figure("The same as CSV files, against JSON", as_csv / as_json, "×", at_most=3)
    yield Figure("Peak memory for the workbook", megabytes, "MB", at_most=500)
    yield Figure("Time for a row, against a workbook a quarter as long", as_workbook / a_quarter / 4, "×", at_most=1.5)


if __name__ == "__main__":
    path = Path(sys.argv[1])
    json.dump([seconds(lambda: loopplan.validate(read_path(path))), peak_megabytes()], sys.stdout)
