"""The files that commands read and write."""

import functools
import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from loopplan import Limits
from loopplan.files.reading.csv_sets import tables_in
from loopplan.files.reading.uploads import read_path, read_upload
from loopplan.schema.documents import parse_json
from loopplan.wording import listed
from loopplan_cli.errors import BadInput

STANDARD_STREAM = Path("-")
RESULT_FORMATS = (".json", ".xlsx")
REQUEST_FORMATS = (*RESULT_FORMATS, ".zip")
SHEET_FORMATS = (".xlsx", ".zip")
# Names that promise a format. A file with any other name gets the command's first format.
_FORMATS = (*REQUEST_FORMATS, ".csv", ".xls", ".xlsm", ".ods")
_OF_AN_ORDER = {"action", "item", "quantity", "release_period", "due_period"}

file_argument = click.argument("file", type=click.Path(exists=True, allow_dash=True, path_type=Path))


def output_option(help_text: str, formats: tuple[str, ...] = RESULT_FORMATS) -> Any:
    """An --output that is checked before the work begins, so that no solve is wasted on a mistyped folder.

    It may not be any other file that the command is given.
    """

    def check(_context: click.Context, _parameter: click.Parameter, path: Path | None) -> Path | None:
        if path and not path.exists() and not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            raise click.BadParameter(f"There is no folder {str(path.parent)!r} that can be written to.")
        if path and path.suffix.lower() in set(_FORMATS) - set(formats):
            raise click.BadParameter(f"This command writes {listed(formats, 'or')}, not {path.suffix}.")
        return path

    def add_to(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def sparing_its_inputs(output: Path | None, **given: Any) -> None:
            sources = [each for each in given.values() if isinstance(each, Path)]
            if output and holds_something(output) and any(_is_read_from(source, output) for source in sources):
                raise click.BadParameter(f"That would overwrite the input {output}.", param_hint="--output")
            command(output=output, **given)

        kind = click.Path(dir_okay=False, writable=True, path_type=Path)
        return click.option("--output", "-o", type=kind, callback=check, help=help_text)(sparing_its_inputs)

    return add_to


def holds_something(output: Path) -> bool:
    return output != STANDARD_STREAM and output.is_file() and output.stat().st_size > 0


def _is_read_from(source: Path, file: Path) -> bool:
    """By whatever name or link: as the source itself, as a table in its folder, or as standard input."""
    try:
        if source == STANDARD_STREAM:
            return os.path.samestat(os.fstat(sys.stdin.fileno()), file.stat())
        return any(map(file.samefile, tables_in(source) if source.is_dir() else [source]))
    except OSError:
        # What cannot be looked at cannot be read either, and says so then.
        return False


def read_document(path: Path, limits: Limits) -> Any:
    """The request in a FILE argument, not yet checked."""
    with naming(path, "read"):
        if path == STANDARD_STREAM:
            return read_upload(sys.stdin.buffer.read(), limits=limits)
        return read_path(path, limits)


def read_result(path: Path) -> dict[str, Any]:
    """A result is our own output, and may hold far more rows than a request is allowed."""
    with naming(path, "read"), click.open_file(path, "rb") as stream:
        raw = stream.read()
    result: Any = None if raw.startswith(b"PK") else parse_json(raw, Limits(rows=len(raw)))
    orders = result.get("orders") if isinstance(result, dict) else None
    if not (
        isinstance(orders, list) and all(isinstance(each, dict) and each.keys() >= _OF_AN_ORDER for each in orders)
    ):
        raise BadInput(f"{path} is not a result in JSON. Make one with: loopplan solve FILE --output result.json")
    return dict(result)


def write_request(request: dict[str, Any], path: Path) -> None:
    if path.suffix.lower() not in SHEET_FORMATS:
        write_json(request, path)
        return
    # The workbook library is loaded only when it is needed, so that commands start quickly.
    from loopplan.files.writing.request_workbook import request_workbook, request_zip

    write_bytes(request_zip(request) if path.suffix.lower() == ".zip" else request_workbook(request), path)


def write_result(result: dict[str, Any], path: Path, name: str | None = None) -> None:
    if path.suffix.lower() != ".xlsx":
        write_json(result, path)
        return
    from loopplan.files.writing.result_workbook import result_workbook

    write_bytes(result_workbook(result, name), path)


def write_bytes(content: bytes, path: Path) -> None:
    with naming(path, "write"), click.open_file(path, "wb") as file:
        file.write(content)


def write_json(document: object, path: Path = STANDARD_STREAM) -> None:
    if path == STANDARD_STREAM:
        click.echo(readable_json(document))
        return
    with naming(path, "write"):
        path.write_text(readable_json(document) + "\n")


def readable_json(value: Any, indent: str = "") -> str:
    """Indented, but with each row of a table on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        members = (f"{inner}{json.dumps(name)}: {readable_json(each, inner)}" for name, each in value.items())
        return "{\n" + ",\n".join(members) + f"\n{indent}}}"
    if isinstance(value, list) and any(isinstance(row, dict) for row in value):
        return "[\n" + ",\n".join(inner + json.dumps(row) for row in value) + f"\n{indent}]"
    return json.dumps(value)


@contextmanager
def naming(path: Path, verb: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BadInput(f"Cannot {verb} {path}: {error.strerror}.") from error
