from pathlib import Path
from typing import Any

import click

from loopplan import Client
from loopplan_cli.errors import BadInput
from loopplan_cli.files import (
    STANDARD_STREAM,
    file_argument,
    naming,
    output_option,
    read_document,
    write_json,
)
from loopplan_cli.report import report_result
from loopplan_cli.solving import awaited_result, service_at
from loopplan_cli.terminal import warn
from loopplan_platform.settings import read_limits


@click.command("submit")
@file_argument
@click.option("--url", envvar="LOOPPLAN_URL", show_envvar=True, required=True, help="The service's address.")
@click.option("--key", envvar="LOOPPLAN_API_KEY", show_envvar=True, help="An API key, if the service needs one.")
@click.option("--idempotency-key", help="Running the command again with the same key gives the same job.")
@click.option("--wait", is_flag=True, help="Wait for the result, and print it as `solve` does.")
@click.option("--json", "as_json", is_flag=True, help="With --wait: print the result as JSON instead of a summary.")
@output_option("Wait, and also write the result to this .json or .xlsx file.")
def command(
    file: Path, url: str, key: str | None, idempotency_key: str | None, wait: bool, as_json: bool, output: Path | None
) -> None:
    """Send a request to a running service, and print its job as JSON.

    FILE is anything that `solve` reads. Exits with 0 once the job is accepted, or with --wait if there is a plan;
    with 1 if there is no plan or the service refuses the call; and with 2 for bad input.
    """
    with service_at(url, key) as client:
        job = _submit(client, file, idempotency_key)
        if not (wait or output):
            write_json(job)
            return
        result = awaited_result(client, job["id"])
    report_result(result, job["name"], as_json=as_json, output=output)


def _submit(client: Client, file: Path, idempotency_key: str | None) -> dict[str, Any]:
    request = read_document(file, read_limits()) if file == STANDARD_STREAM else file
    if not isinstance(request, dict | Path):
        raise BadInput("Expected a JSON object with a model and its data.")
    with naming(file, "read"):
        job = client.submit(request, idempotency_key=idempotency_key)
    warn(job.get("warnings", ()))
    return job
