"""Clients that are generated from /openapi.json with no settings, as a user would make them."""

import importlib
import json
import subprocess
from pathlib import Path

import httpx
import jsonschema
import pytest

import loopplan
from loopplan.methods import METHODS
from loopplan.models import MODELS
from loopplan_results.openapi.shapes import camel
from tests.support.cases import case
from tests.support.dashboard import PAIRS, late_order, small, solve_queued, solved
from tests.support.service import InProcess, small_request
from tests.support.studies import su_study
from tests.support.tools import tool
from tests.support.workshop import workshop

STUDY = su_study({"field": "data.demand", "scale": [0.94]}, {"field": "method.aggregator", "values": ["min", None]})


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with InProcess(tmp_path_factory.mktemp("service")) as service:
        yield service


@pytest.fixture(scope="module")
def document(service):
    path = service.settings.data_dir / "openapi.json"
    path.write_bytes(service.client.get("/openapi.json").content)
    return path


@pytest.fixture(scope="module")
def generated(document):
    """Imports a module of the Python client."""
    # Its hooks only format the code.
    (config := document.with_name("config.json")).write_text('{"post_hooks": []}')
    options = ["--path", document, "--config", config, "--meta", "none", "--output-path", document.with_name("planner")]
    done = subprocess.run([tool("openapi-python-client"), "generate", *options], capture_output=True)
    assert done.returncode == 0, done.stdout + done.stderr
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(document.parent)
        yield lambda name: importlib.import_module(f"planner.{name}")


@pytest.fixture(scope="module")
def call(service, generated):
    client = generated("client").Client("http://localhost", httpx_args={"transport": httpx.WSGITransport(service.app)})
    return lambda operation, *path, **options: generated(f"api.{operation}").sync(*path, client=client, **options)


def test_the_python_client_has_every_operation(document, generated):
    operations = [each for item in json.loads(document.read_text())["paths"].values() for each in item.values()]
    names = {f"{each['tags'][0]}/{each['operationId']}.py" for each in operations if isinstance(each, dict)}
    assert [name for name in names if not (document.parent / "planner/api" / name).exists()] == []


@pytest.mark.parametrize("model", MODELS)
def test_an_example_goes_through_the_python_client_unchanged_and_its_orders_are_typed(service, generated, call, model):
    types, example = generated("models"), loopplan.example(model)
    request = getattr(types, f"{camel(model)}Request").from_dict(example)
    job = call("jobs.submit_job", body=request)
    assert service.client.get(job.links["request"]).json() == example

    solve_queued(service.store)
    result = call("results.get_result", job.id)
    assert type(result) is getattr(types, f"{camel(model)}Result")
    assert result.to_dict() == service.result(job.id)
    assert {type(order) for order in result.orders} == {getattr(types, f"{camel(model)}Order")}
    assert all(order.action in types.Action and not order.additional_properties for order in result.orders)
    assert {type(order) for order in call("files.get_orders", job.id)} == {types.Order}
    if model == "lot_sizing":
        assert result.satisfaction.overall == pytest.approx(0.821, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_the_python_client_takes_no_method_for_another(generated, method):
    types = generated("models")
    model = next(model for model, offered in PAIRS if offered == method)
    request = getattr(types, f"{camel(model)}Request").from_dict(small(model, method))
    assert (type(request.method), request.to_dict()) == (getattr(types, f"{camel(method)}Method"), small(model, method))


def test_a_study_goes_through_the_python_client_unchanged(service, generated, call):
    body = generated("models").StudyRequest.from_dict(STUDY)
    assert body.to_dict() == STUDY
    study = call("studies.submit_study", body=body)
    solve_queued(service.store)
    runs = call("studies.get_study", study.id).runs
    assert [run.satisfaction["overall"] for run in runs] == pytest.approx([0.953, 0.953], abs=1e-3)


@pytest.fixture(scope="module")
def results(service):
    """Of every model and every method, with dates, without a plan, and as the first release stored one."""
    infeasible = small_request()
    infeasible["data"]["due_days"] = 0.001
    # A method's members are alike for every model, and a model's for every method.
    a_model_for = {method: model for model, method in PAIRS if model != "closed_loop_mrp"}
    requests = [*(small(model, method) for method, model in a_model_for.items()), *map(loopplan.example, MODELS)]
    weighted = case("closed_loop_mrp", "weights")
    weighted["data"]["products"][0]["opening_stock"] = 0
    requests += [case("closed_loop_mrp", name) for name in ("grades", "receipt_messages")]
    requests += [weighted, late_order(), infeasible]
    found = [json.loads(service.store.jobs.result_text(solved(service.store, request))) for request in requests]
    return [*found, json.loads((Path(__file__).parents[1] / "released/1/closed_loop_mrp.result.json").read_text())]


def closed(schema):
    """The same schema, with no room for a member that it does not declare."""
    if not isinstance(schema, dict | list):
        return schema
    if isinstance(schema, list):
        return [closed(each) for each in schema]
    shut = {"additionalProperties": False} if schema.get("type") == "object" and "properties" in schema else {}
    return {name: closed(inner) for name, inner in schema.items()} | shut


def test_the_document_declares_all_that_results_and_callbacks_hold(service, document, results):
    components = closed(json.loads(document.read_text())["components"])

    def check(name, instance):
        jsonschema.Draft202012Validator({"$ref": f"#/components/schemas/{name}", "components": components}).validate(
            instance
        )

    filled = {(result["model"], table) for result in results for table, rows in result["plan"].items() if rows}
    assert {(name, table.name) for name, model in MODELS.items() for table in model.tables} == filled
    for result in results:
        check(f"{camel(result['model'])}Result", result)
    for job in service.client.get("/v1/jobs?state=succeeded").json()["jobs"]:
        check("Callback", {"type": "job.succeeded", "timestamp": job["finished_at"], "data": job})
        check("Log", {"entries": service.story(job["id"])})


def test_the_desks_answers_are_declared_and_typed_and_changes_go_through_unchanged(service, document, generated, call):
    types, components = generated("models"), closed(json.loads(document.read_text())["components"])
    changes = {"orders": [{"item": "pump", "period": 5, "quantity": 4, "to_period": 4}]}
    job = call("jobs.replan_job", solved(service.store, workshop()), body=types.Changes.from_dict(changes)).id
    assert service.store.jobs.get("default", job).changes == changes
    solve_queued(service.store)
    answers = {
        "TraceRow": call("desk.get_trace", job, order="SO-2"),
        "Lot": call("desk.get_lots", job, resource="bench", period=4),
        "OrderDifference": call("desk.get_differences", job),
    }
    for name, rows in answers.items():
        assert {type(row) for row in rows} == {getattr(types, name)}
        jsonschema.validate(rows[0].to_dict(), {"$ref": f"#/components/schemas/{name}", "components": components})
    assert call("desk.get_attention", job)["late"].total == 1


def test_the_examples_and_their_results_type_check_in_typescript(document, results):
    folder = document.parent
    subprocess.run([tool("openapi-typescript"), document, "--output", folder / "api.ts"], check=True)
    typed = [("Request", loopplan.example(model)) for model in MODELS] + [("StudyRequest", STUDY)]
    typed += [("Result", result) for result in results]
    lines = [f'const value{n}: Schemas["{name}"] = {json.dumps(value)};' for n, (name, value) in enumerate(typed)]
    (folder / "examples.ts").write_text(Path(__file__).with_name("usage.ts").read_text() + "\n".join(lines))
    options = ["--strict", "--noEmit", "--skipLibCheck", "--lib", "es2020"]
    done = subprocess.run([tool("tsc"), *options, "examples.ts"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[:5000]
