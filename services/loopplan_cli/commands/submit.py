from pathlib import Path
from typing import Any

import click

from loopplan import Client, InvalidRequest, JobFailed, ServiceError
from loopplan_cli.errors import BadInput
from loopplan_cli.files import (
    STANDARD_STREAM,
    file_argument,
    naming,
    output_option,
    read_document,
    write_json,
)
from loopplan_cli.progress import status_line
from loopplan_cli.report import report_result
from loopplan_cli.terminal import printable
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
    try:
        with Client(url, key, retries=3) as client:
            job = _submit(client, file, idempotency_key)
            if not (wait or output):
                write_json(job)
                return
            result = _result(client, job["id"])
    except ServiceError as error:
        refusal = BadInput if error.status in (413, 415) else click.ClickException
        raise refusal(printable(str(error))) from error
    except InvalidRequest:
        raise
    except ValueError as error:
        raise BadInput(printable(str(error))) from error
    report_result(result, job["name"], as_json=as_json, output=output)


def _submit(client: Client, file: Path, idempotency_key: str | None) -> dict[str, Any]:
    request = read_document(file, read_limits()) if file == STANDARD_STREAM else file
    if not isinstance(request, dict | Path):
        raise BadInput("Expected a JSON object with a model and its data.")
    with naming(file, "read"):
        job = client.submit(request, idempotency_key=idempotency_key)
    for warning in job.get("warnings", ()):
        click.echo(f"Warning: {printable(warning)}", err=True)
    return job


def _result(client: Client, job_id: str) -> dict[str, Any]:
    click.echo(f"Job {job_id} was accepted.", err=True)
    with status_line("Waiting. Ctrl-C leaves the job running"):
        job = client.wait(job_id)
    if job["state"] != "succeeded":
        raise JobFailed(job)
    return client.result(job_id)
