"""How large a request may be."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Ceilings that keep one request from exhausting a machine. The defaults lie well above real planning data."""

    rows: int = 500_000
    model_size: int = 15_000_000
    unpacked_bytes: int = 200 * 2**20
    cells: int = 5_000_000
    nesting: int = 20
    study_runs: int = 1000
    # Of all the runs of a study together.
    study_rows: int = 1_000_000
    time_limit: float = 86_400
    threads: int = 64


DEFAULT_LIMITS = Limits()
