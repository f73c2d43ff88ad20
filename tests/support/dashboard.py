"""Jobs for the dashboard to show, solved in this process and put straight into a store."""

import functools
import html
import json
import re

import loopplan
from loopplan.models import MODELS
from loopplan_platform.store.records import Job, Submission
from tests.support.cases import case

HOSTILE = "<img src=x onerror=alert(1)>'\"&amp;</script>"
PAIRS = [(model.name, method) for model in MODELS.values() for method in model.methods]

_SMALL = {
    "closed_loop_mrp": "table3_type1",
    "hybrid_inventory": "tiny",
    "lot_sizing": "gearbox_payoff",
    "recovery_planning": "tiny_hedge",
    "reverse_logistics": "by_hand",
}


def small(model, method):
    """A request with uncertain numbers that solves at once."""
    options = {"alphas": [0, 0.5, 1]} if method == "alpha_sweep" else {}
    return case(model, _SMALL[model]) | {"method": {"name": method, **options}}


def late_order(product="ring", resource="bench", **fields):
    """Five a week can be made, so 3 of the 13 due in week 2 come a week late. Nothing happens in week 4."""
    data = {
        "periods": 4,
        "products": [{"product": product, "holding_cost": 1, "backlog_cost": 10}, {"product": "chain"}],
        "resources": [{"resource": resource, "capacity": 5}],
        "routings": [{"product": product, "resource": resource, "unit_time": 1}],
        "demand": [
            {"product": product, "period": 2, "quantity": 13},
            {"product": "chain", "period": 1, "quantity": 1200},
        ],
    }
    return {"model": "closed_loop_mrp", "calendar": {"start": "2027-01-04", "period": "week"}, "data": data} | fields


def queued(store, request, **fields):
    """The id of a job that no worker has been told of."""
    method = request.get("method", {}).get("name", "crisp")
    given = {"tenant": "default", "name": request.get("name"), "reference": request.get("reference")} | fields
    job = Job(model=request["model"], method=method, time_limit=60, **given)
    return store.jobs.add(Submission(job, json.dumps(request)), max_queued=1000).id


def solved(store, request, changes=None, **fields):
    """The id of a job with its result. `changes` replace parts of the result."""
    job_id = queued(store, request, **fields)
    finish(store, job_id, _result(json.dumps(request)) | (changes or {}))
    return job_id


def solve_queued(store):
    for job in store.jobs.newest(None, None, state="queued"):
        finish(store, job.id, _result(store.jobs.request_text(job.id)))


def finish(store, job_id, result):
    """As a worker does, whose last report of progress has the result's gap."""
    store.queue.succeed(store.queue.claim(job_id, 60), result, {"gap": result["solver"]["gap"]})


@functools.cache
def _result(request_text):
    return loopplan.solve(json.loads(request_text))


def pages_from(client, start, with_ids=False):
    """Every page and part of a page that links lead to, by address. Those `with_ids` in their query are many."""
    found, waiting = {}, [start]
    while waiting:
        address = waiting.pop()
        found[address] = page = client.get(address)
        links = map(html.unescape, re.findall(r'(?:href|data-load)="(/jobs/[^"#]*)', page.text))
        # Each list of orders links to the others by every mix of its filters.
        wanted = {link for link in links if "?" not in link or (with_ids and "/orders?" not in address)}
        waiting += wanted - {*found, *waiting}
    return found


def text_of(response):
    """What a reader sees of a page, with single spaces."""
    assert response.headers["Content-Type"].startswith("text/html"), response.text
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def charts_in(response):
    return [json.loads(spec) for spec in re.findall(r"data-chart='([^']*)'", response.text)]
