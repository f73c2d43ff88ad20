"""The vocabulary in which a model declares its data. A declaration without a default is required."""

import math
from dataclasses import MISSING
from typing import Any

from loopplan.fuzzy.numbers import HIGH_IS_ADVERSE, LOW_IS_ADVERSE, Role
from loopplan.schema.fields import Choice, Flag, Number, Period, Text
from loopplan.schema.records import Table, declare

# Quantities multiply binaries, so they stop at 1e9. Money and limits do not, and small currencies need the room.
LARGEST_PRICE = 1e12
LARGEST_TOTAL = 1e15


def identifier(meaning: str, default: Any = MISSING, **options: Any) -> Any:
    return declare(Text(meaning, default, **options))


def one_of(choices: tuple[str, ...], meaning: str, default: Any = MISSING, **options: Any) -> Any:
    return declare(Choice(meaning, default, choices=choices, **options))


def flag(meaning: str, default: bool | None = False) -> Any:
    return declare(Flag(meaning, default))


def amount(meaning: str, default: Any = MISSING, **options: Any) -> Any:
    """A quantity or a time, 0 or more. `options` are those of `Number`."""
    return declare(Number(meaning, default, **options))


def count(meaning: str, default: Any = MISSING, **options: Any) -> Any:
    return amount(meaning, default, whole=True, **options)


def share(meaning: str, default: Any = MISSING, **options: Any) -> Any:
    return amount(meaning, default, most=1, **options)


def limit(
    meaning: str, default: float | None = math.inf, *, fuzzy: Role | None = None, absent: str = "no limit"
) -> Any:
    return amount(meaning, default, most=LARGEST_PRICE, fuzzy=fuzzy, absent=absent)


def cost(meaning: str, default: Any = 0.0, **options: Any) -> Any:
    """A price paid, in money or emissions. Like every price it may be uncertain."""
    return amount(meaning, default, most=LARGEST_PRICE, fuzzy=HIGH_IS_ADVERSE, **options)


def revenue(meaning: str, default: Any = MISSING, **options: Any) -> Any:
    return amount(meaning, default, most=LARGEST_PRICE, fuzzy=LOW_IS_ADVERSE, **options)


def objective_value(meaning: str, default: Any = None, **options: Any) -> Any:
    return amount(meaning, default, least=-LARGEST_TOTAL, most=LARGEST_TOTAL, **options)


def horizon() -> Any:
    return count("Length of the horizon.", least=1, most=100_000)


def period(meaning: str = "Counts from 1.", default: Any = MISSING, **options: Any) -> Any:
    return declare(Period(meaning, default, **options))


def table(row: type, meaning: str, **options: Any) -> Any:
    """`options` are those of `Table`."""
    return declare(Table(row, meaning, **options))
