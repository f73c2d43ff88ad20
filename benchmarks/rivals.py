"""Plans on the public sets, beside the textbook model on CBC and on HiGHS, with the same time and one thread."""

import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

import loopplan
from benchmarks import public_sets, tempelmeier, textbook
from benchmarks.measure import Figure
from benchmarks.public_sets import Instance

RIVALS = {"textbook HiGHS": textbook.on_highs, "textbook CBC": textbook.on_cbc}


def run(instances: Path | None) -> Iterator[Figure]:
    if instances is None:
        print("  Skipped: this needs the folder of public instances.")
        return
    sifaleras = list(public_sets.sifaleras(instances))
    # The rivals use all their time on nearly every instance, so they get a sample.
    yield from _excess("Sifaleras, every sixth", sifaleras[::6], RIVALS)
    yield from _excess("Sifaleras, all", sifaleras, {})
    yield from _excess("Trigeiro", list(public_sets.trigeiro(instances)), RIVALS)
    for name, request, _, is_proven in tempelmeier.instances(instances):
        for seconds in () if is_proven else (10, 60):
            yield from _head_to_head(f"Tempelmeier {Path(name).stem}, {seconds} s", request, seconds)


def _solved(request: dict, seconds: float) -> dict:
    return loopplan.solve(request | {"solver": {"time_limit": seconds}})


def _excess(subject: str, sample: Sequence[Instance], rivals: dict) -> Iterator[Figure]:
    def mean_excess(costs: Sequence[float]) -> float:
        return round(statistics.mean(100 * (c / i.optimum - 1) for c, i in zip(costs, sample, strict=True)), 5) + 0

    subject, theirs = f"{subject} ({len(sample)}), 10 s", []
    for name, solver in rivals.items():
        theirs.append(mean_excess([textbook.cost_of(instance.request, solver(10)) for instance in sample]))
        yield Figure(f"{subject}: {name}, mean excess", theirs[-1], "%")
    results = [_solved(instance.request, 10) for instance in sample]
    ours = mean_excess([result["objectives"]["cost"] for result in results])
    # A plan below a known optimum would be a wrong one.
    yield Figure(f"{subject}: loopplan, mean excess", ours, "%", at_least=0, at_most=min(theirs, default=None))
    yield Figure(f"{subject}: loopplan, proved", sum(result["status"] == "optimal" for result in results))
    yield Figure(f"{subject}: loopplan, mean time", statistics.mean(r["solver"]["seconds"] for r in results), "s")


def _head_to_head(subject: str, request: dict, seconds: float) -> Iterator[Figure]:
    result = _solved(request, seconds)
    yield Figure(f"{subject}: loopplan, cost", result["objectives"]["cost"])
    yield Figure(f"{subject}: loopplan, gap", 100 * result["solver"]["gap"], "%")
    for name, solver in RIVALS.items():
        dearer = 100 * (textbook.cost_of(request, solver(seconds)) / result["objectives"]["cost"] - 1)
        yield Figure(f"{subject}: {name}, dearer by", dearer, "%", at_least=1e-4)
