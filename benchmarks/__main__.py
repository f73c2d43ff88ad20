"""Runs the benchmarks: python -m benchmarks [TOPIC ...] [--instances DIR]."""

import argparse
import importlib
import sys
from pathlib import Path

from benchmarks.measure import Figure


def topics() -> list[str]:
    return sorted(path.stem for path in Path(__file__).parent.glob("*.py") if "\ndef run(" in path.read_text())


def line(figure: Figure) -> str:
    limits = {"at most": figure.at_most, "at least": figure.at_least}
    target = ", ".join(f"{word} {limit:.4g}" for word, limit in limits.items() if limit is not None)
    verdict = target and f"{'MISSED' if figure.is_missed else 'met'}: {target}"
    value = f"{figure.value:,.0f}" if abs(figure.value) >= 1000 else f"{figure.value:.4g}"
    return f"  {figure.name:<72}{value:>10} {figure.unit:<6} {verdict}".rstrip()


def main() -> int:
    parser = argparse.ArgumentParser(description="Run benchmarks. Keep the machine otherwise idle.")
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=f"default: all of {', '.join(topics())}")
    parser.add_argument("--instances", type=Path, help="the folder of public instances")
    arguments = parser.parse_args()
    if strangers := set(arguments.topics) - set(topics()):
        parser.error(f"unknown topic {', '.join(sorted(strangers))}; choose from {', '.join(topics())}")
    if arguments.instances and not arguments.instances.is_dir():
        parser.error(f"{arguments.instances} is not a folder")
    missed = 0
    for topic in arguments.topics or topics():
        module = importlib.import_module(f"benchmarks.{topic}")
        print(f"{topic}: {(module.__doc__ or '').splitlines()[0]}", flush=True)
        for figure in module.run(arguments.instances):
            print(line(figure), flush=True)
            missed += figure.is_missed
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
