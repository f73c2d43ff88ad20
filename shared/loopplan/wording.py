"""Numbers, names and lists as they appear in messages."""

import difflib
from collections.abc import Collection, Iterable, Sequence


def figure(number: float) -> str:
    """1,234.5, with no more digits than a reader needs."""
    if 0 < abs(number) < 0.01 or abs(number) >= 1e16:
        return f"{number:.3g}"
    return f"{number + 0.0:,.2f}".rstrip("0").rstrip(".")


def quoted(value: object) -> str:
    """A caller's value, short and with control characters escaped."""
    text = repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def listed(names: Iterable[object], joiner: str = "and") -> str:
    *first, last = map(str, names)
    return f"{', '.join(first)} {joiner} {last}" if first else last


def first_few(names: Sequence[object], most: int = 3) -> str:
    return listed(names if len(names) <= most + 1 else [*names[:most], f"{len(names) - most:,} more"])


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def nearest(name: object, known: Collection[str]) -> str | None:
    folded = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(str(name)[:200].casefold().strip(), folded, n=1)
    return folded[matches[0]] if matches else None


def unknown(kind: str, name: object, known: Collection[str]) -> str:
    """Say that a name is unknown, and what was probably meant."""
    message = f"Unknown {kind} {quoted(name)}."
    if match := nearest(name, known):
        return f"{message} Did you mean {quoted(match)}?"
    return f"{message} Use {listed(map(quoted, known), 'or')}." if 0 < len(known) <= 8 else message
