import json
from pathlib import Path

import click

from loopplan.wording import counted, quoted
from loopplan_cli.errors import BadInput
from loopplan_cli.service_options import data_dir_option, existing_store, tenant_name
from loopplan_cli.summary import table
from loopplan_cli.terminal import printable
from loopplan_platform.schemas import JobSchema
from loopplan_platform.settings import read_settings
from loopplan_platform.store import Store
from loopplan_platform.store.records import UNFINISHED, Job, State, is_id
from loopplan_platform.story import OPERATOR, log_of

_CANCEL_AT_ONCE = 500


def _store(data_dir: Path | None) -> Store:
    return existing_store(read_settings(data_dir=data_dir))


def _find(store: Store, job_id: str) -> Job:
    for job in store.jobs.newest(None, 1, id=job_id) if is_id(job_id) else ():
        return job
    raise BadInput(f"There is no job {quoted(job_id)}. See: loopplan jobs list")


@click.group("jobs")
def command() -> None:
    """See and cancel the jobs of all tenants."""


@command.command("list")
@click.option("--tenant", metavar="NAME", callback=tenant_name, help="Only this tenant's jobs.")
@click.option("--state", type=click.Choice([state.value for state in State]), help="Only jobs in this state.")
@click.option("--limit", type=click.IntRange(1, 10**6), default=50, show_default=True, help="The most to show.")
@click.option("--json", "as_json", is_flag=True, help="Print the jobs as the API gives them, each with its tenant.")
@data_dir_option
def list_jobs(tenant: str | None, state: str | None, limit: int, as_json: bool, data_dir: Path | None) -> None:
    """List jobs, newest first."""
    stored = _store(data_dir).jobs
    found = stored.newest(tenant, limit + 1, state=state) if state else stored.newest(tenant, limit + 1)
    jobs = found[:limit]
    if as_json:
        click.echo(json.dumps([{"tenant": job.tenant} | JobSchema().dump(job) for job in jobs], indent=2))
    else:
        rows = [
            (job.id, job.tenant, job.state, job.priority, job.model, f"{job.created_at:%Y-%m-%d %H:%M}", job.name)
            for job in jobs
        ]
        lines = table(("id", "tenant", "state", "priority", "model", "created (UTC)", "name"), rows)
        click.echo("\n".join(lines) or "There are no such jobs.")
    if found[limit:]:
        click.echo("There are older ones. Raise --limit to see them.", err=True)


@command.command()
@click.argument("job_ids", metavar="[ID]...", nargs=-1)
@click.option("--tenant", metavar="NAME", callback=tenant_name, help="Cancel all of this tenant's unfinished jobs.")
@click.option("--state", type=click.Choice([state.value for state in UNFINISHED]), help="With --tenant: only these.")
@data_dir_option
def cancel(job_ids: tuple[str, ...], tenant: str | None, state: str | None, data_dir: Path | None) -> None:
    """Cancel jobs by their ids, or those of a tenant.

    Their callbacks are sent, and any plan that they had saved can still be read.
    """
    if bool(job_ids) == bool(tenant) or (state and not tenant):
        raise click.UsageError("Give either the ids of jobs, or --tenant with or without --state.")
    store = _store(data_dir)
    jobs = [_find(store, job_id) for job_id in job_ids]
    for each in ([state] if state else UNFINISHED) if tenant else ():
        jobs += store.jobs.newest(tenant, None, state=each)
    ids = [job.id for job in jobs]
    batches = (ids[start : start + _CANCEL_AT_ONCE] for start in range(0, len(ids), _CANCEL_AT_ONCE))
    cancelled = {job.id for batch in batches for job in store.jobs.cancel(batch, by=OPERATOR)}
    finished = len(set(ids) - cancelled)
    click.echo(f"Cancelled {counted(len(cancelled), 'job')}." + (f" {finished:,} had finished." if finished else ""))


@command.command("log")
@click.argument("job_id", metavar="ID")
@data_dir_option
def show_log(job_id: str, data_dir: Path | None) -> None:
    """Tell a job's story: its attempts, the steps of its search, and its callbacks."""
    store = _store(data_dir)
    for entry in log_of(store, _find(store, job_id)):
        click.echo(f"{entry['time'][:19]}Z  {printable(entry['message'])}")
