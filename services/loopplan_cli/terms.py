"""The options that `import` and `erp` have in common."""

import datetime
import functools
import math
from collections.abc import Callable
from typing import Any

import click

from loopplan.erp.terms import DAYS, Terms

Decorator = Callable[[Any], Any]

_DAYS = click.IntRange(0, 3650)


def together(*options: Decorator) -> Decorator:
    return lambda command: functools.reduce(lambda inner, option: option(inner), reversed(options), command)


def terms_options(*, start_is_required: bool) -> Decorator:
    return together(
        click.option(
            "--start",
            type=click.DateTime(["%Y-%m-%d"]),
            metavar="DATE",
            required=start_is_required,
            callback=_day,
            help="The first day, as 2027-01-04." + "  [default: today]" * (not start_is_required),
        ),
        click.option("--period", type=click.Choice(list(DAYS)), default=Terms.period, show_default=True),
        click.option(
            "--periods", type=click.IntRange(min=1), help="The length of the horizon.  [default: to the last order]"
        ),
        click.option("--buy-days", type=_DAYS, default=0, help="The lead time of a bought item that states none."),
        click.option("--make-days", type=_DAYS, default=0, help="The lead time of a BOM that states none."),
        click.option(
            "--holding-rate",
            type=float,
            default=Terms.holding_rate,
            show_default=True,
            callback=_rate,
            help="What a year in stock costs, as a share of an item's value.",
        ),
    )


def _day(_context: click.Context, _option: click.Parameter, start: datetime.datetime | None) -> datetime.date | None:
    return start.date() if start else None


def _rate(_context: click.Context, _option: click.Parameter, rate: float) -> float:
    if not (math.isfinite(rate) and 0 < rate <= 2):
        raise click.BadParameter("Give a share above 0 and at most 2, such as 0.2 for 20% a year.")
    return rate
