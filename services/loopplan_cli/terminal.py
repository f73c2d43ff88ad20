"""Writing to a terminal."""

from collections.abc import Iterable

import click


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.echo(f"Warning: {printable(warning)}", err=True)


def printable(text: str) -> str:
    """A caller's text with its control characters spelt out, so that it cannot drive the terminal."""
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)
