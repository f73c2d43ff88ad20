"""Writes the field tables of the docs from the schemas: python docs/reference.py [PAGE ...].

A page asks for one with `<!-- generated: data lot_sizing -->` and a closing `<!-- end -->`.
"""

import re
import sys
from pathlib import Path

from loopplan.methods import METHODS
from loopplan.models import MODELS
from loopplan.request import Envelope
from loopplan.schema.fields import Choice, Field, Number
from loopplan.schema.records import MapOf, Nested, Table, fields_of, tables_of

PAGES = sorted(Path(__file__).parent.rglob("*.md"))
BLOCK = re.compile(r"(<!-- generated: (\w+) ?(\w*) -->\n).*?(<!-- end -->)", re.DOTALL)


def type_of(field: Field) -> str:
    if isinstance(field, Choice):
        return ", ".join(f"`{choice}`" for choice in field.choices)
    if isinstance(field, Number):
        kind = "whole" if field.whole else "share" if (field.least, field.most) == (0, 1) else "number"
        kind += f" > {field.least:g}" if field.above else " < 1" if field.below else ""
        return kind + (f", fuzzy {'↑' if field.fuzzy.high_is_adverse else '↓'}" if field.fuzzy else "")
    shape = field.shape()
    return shape.get("format") or {"string": "text", "array": "list"}.get(shape["type"], shape["type"])


def default_of(field: Field) -> str:
    if field.required:
        return "required"
    default = field.shown_default
    if default is None:
        return field.absent or ""
    return f"`{default}`" if isinstance(default, str) else str(default).lower().removesuffix(".0")


def rows(record: type, prefix: str = "", first: tuple[str, ...] = ()) -> list[str]:
    lines = []
    for name, field in sorted(fields_of(record).items(), key=lambda entry: entry[0] not in first):
        if not isinstance(field, Table):
            lines.append(f"| `{prefix}{name}` | {type_of(field)} | {default_of(field)} | {field.meaning} |")
        if isinstance(field, Nested):
            lines += rows(field.record, f"{prefix}{name}.")
        elif isinstance(field, MapOf) and isinstance(field.item, Nested):
            lines += rows(field.item.record, f"{prefix}{name}.*.")
    return lines


def fields(record: type, first: tuple[str, ...] = ()) -> str:
    return "\n".join(["| field | type | default | meaning |", "| --- | --- | --- | --- |", *rows(record, first=first)])


def names(columns: tuple[str, ...]) -> str:
    return ", ".join(f"`{column}`" for column in columns)


def data(model: str) -> str:
    sections = [fields(MODELS[model].data)]
    for name, table in tables_of(MODELS[model].data).items():
        key = f"Rows with the same {names(table.key)} add up." if table.adds_up else f"Key: {names(table.key)}."
        about = f"{table.meaning} {'Required. ' if table.required else ''}{key}"
        sections.append(f"### `{name}`\n\n{about}\n\n{fields(table.row, table.key)}")
    return "\n\n".join(sections)


def plan(model: str) -> str:
    lines = [f"| `{table.name}` | {names(table.columns)} |" for table in MODELS[model].tables]
    return "\n".join(["| `plan` table | columns |", "| --- | --- |", *lines])


GENERATORS = {
    "data": data,
    "plan": plan,
    "options": lambda method: fields(METHODS[method].options),
    "envelope": lambda _: fields(Envelope),
}


def refreshed(text: str) -> str:
    return BLOCK.sub(lambda block: f"{block[1]}\n{GENERATORS[block[2]](block[3])}\n\n{block[4]}", text)


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:] or PAGES):
        page.write_text(refreshed(page.read_text()))
