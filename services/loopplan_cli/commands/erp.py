from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import click

from loopplan import Erp, ErpError
from loopplan.syncing import RELEASE_PERIODS, SYSTEMS
from loopplan.wording import counted
from loopplan_cli.errors import NO_PLAN
from loopplan_cli.files import (
    REQUEST_FORMATS,
    STANDARD_STREAM,
    file_argument,
    naming,
    output_option,
    read_result,
    write_json,
    write_request,
    write_result,
)
from loopplan_cli.progress import status_line
from loopplan_cli.solving import awaited_result, service_at, solve_until_interrupted
from loopplan_cli.summary import print_section, print_verdict
from loopplan_cli.terminal import printable, warn
from loopplan_cli.terms import terms_options, together
from loopplan_platform.settings import read_limits

_connection = together(
    click.argument("system", type=click.Choice(list(SYSTEMS), case_sensitive=False)),
    click.option("--url", required=True, help="The ERP's address."),
    click.option("--database", required=True, help="The name of its database."),
    click.option("--warehouse", help="The code of the warehouse to plan, if there are several."),
)
_pulling = together(
    terms_options(start_is_required=False),
    click.option(
        "--with",
        "extras",
        type=click.Path(exists=True, path_type=Path),
        help="A workbook or JSON with what the ERP does not know, merged by key.",
    ),
)
_pushing = together(
    click.option(
        "--release-periods",
        type=click.IntRange(min=0),
        default=RELEASE_PERIODS,
        show_default=True,
        help="Draft the orders that are released in this many first periods.",
    ),
    click.option("--write", is_flag=True, help="Make the changes. Without it they are only shown."),
    click.option("--json", "as_json", is_flag=True, help="Print the changes as JSON."),
)


@click.group("erp")
def command() -> None:
    """Plan for a running Tryton or Odoo.

    The ERP's API key is read from LOOPPLAN_ERP_KEY. Warnings on stderr say all that was assumed or left out.
    Exits with 1 if the ERP cannot be used or refuses a draft, and with 2 for bad input.
    """


@command.command()
@_connection
@_pulling
@output_option("Write the request to this .json, .xlsx or .zip file instead of printing it.", REQUEST_FORMATS)
def pull(system: str, url: str, database: str, warehouse: str | None, output: Path | None, **terms: Any) -> None:
    """Read the ERP into a closed_loop_mrp request."""
    with _connected(system, url, database, warehouse) as erp:
        write_request(_pull(erp, terms)[0], output or STANDARD_STREAM)


@command.command()
@_connection
@file_argument
@_pushing
def push(system: str, url: str, database: str, warehouse: str | None, file: Path, **options: Any) -> None:
    """Turn the result in FILE into draft productions and purchases.

    Only loopplan's own drafts are ever deleted, and not once a planner has confirmed or changed them.
    """
    result = read_result(file)
    with _connected(system, url, database, warehouse) as erp:
        _push(erp, result, **options)


@command.command()
@_connection
@_pulling
@_pushing
@click.option("--service", help="Solve on the loopplan service at this address, not here.")
@click.option("--key", envvar="LOOPPLAN_API_KEY", show_envvar=True, help="That service's API key, if it needs one.")
@output_option("Also write the result to this .json or .xlsx file.")
def sync(
    system: str,
    url: str,
    database: str,
    warehouse: str | None,
    service: str | None,
    key: str | None,
    output: Path | None,
    release_periods: int,
    write: bool,
    as_json: bool,
    **terms: Any,
) -> None:
    """Pull, solve and push."""
    with _connected(system, url, database, warehouse) as erp:
        request, told = _pull(erp, terms)
        if service:
            with service_at(service, key) as client:
                result = awaited_result(client, client.submit(request)["id"])
        else:
            result = solve_until_interrupted(request, read_limits())
        if output:
            write_result(result, output, request["name"])
        warn(warning for warning in result["warnings"] if warning not in told)
        if not as_json:
            print_verdict(result, request["name"])
        _push(erp, result, release_periods, write, as_json)


@contextmanager
def _connected(system: str, url: str, database: str, warehouse: str | None) -> Iterator[Erp]:
    try:
        with Erp(system, url, database, warehouse=warehouse) as erp:
            yield erp
    except ErpError as error:
        raise click.ClickException(printable(str(error))) from None


def _pull(erp: Erp, terms: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    with status_line("Reading the ERP"), naming(terms["extras"], "read") if terms["extras"] else nullcontext():
        request, warnings = erp.pull(**terms, limits=read_limits())
    warn(warnings)
    data = request["data"]
    lines = sum(len(data.get(table, ())) for table in ("demand", "receipts", "returns"))
    sizes = counted(len(data["products"]), "product"), counted(lines, "open line")
    click.echo(f"Pulled {' and '.join(sizes)}, over {counted(data['periods'], terms['period'])}.", err=True)
    return request, warnings


def _push(erp: Erp, result: dict[str, Any], release_periods: int, write: bool, as_json: bool) -> None:
    with status_line("Comparing the plan with the ERP's drafts") as show:
        changes = erp.push(
            result,
            write=write,
            release_periods=release_periods,
            on_step=lambda done, of: show(f"Writing draft {done + 1:,} of {of:,}"),
        )
    (write_json if as_json else _print_changes)(changes)
    if changes["refused"]:
        raise SystemExit(NO_PLAN)


def _print_changes(changes: dict[str, Any]) -> None:
    titles = ("Deleted", "Created", "Kept") if changes["written"] else ("To delete", "To create", "To keep")
    parts = dict(zip(titles, (changes["delete"], changes["create"], changes["keep"]), strict=True))
    parts |= {"Refused": changes["refused"], "Not placed": changes["unplaced"]}
    for title, rows in parts.items():
        print_section(title, rows)
    counts = ", ".join(f"{title.lower()} {len(rows):,}" for title, rows in parts.items() if rows or title in titles)
    click.echo(f"Order lines: {counts}.")
    if changes["later"]:
        click.echo(f"Released later, and not drafted yet (--release-periods): {changes['later']:,}.")
    if not changes["written"] and (changes["create"] or changes["delete"]):
        click.echo("Nothing was written. Add --write to make these changes.")
