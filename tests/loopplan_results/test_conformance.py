"""Schemathesis calls every documented operation, in this process: no 500, and no answer outside the document."""

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
    status_code_conformance,
)

import loopplan
from loopplan.models import MODELS
from tests.support.service import InProcess, small_request
from tests.support.studies import su_study, submitted

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
]


@pytest.fixture(scope="module")
def busy_service(tmp_path_factory):
    """A service with a job in each state that has an answer of its own. Random ids would only ever get 404."""
    with InProcess(tmp_path_factory.mktemp("service")) as service:
        infeasible = small_request()
        infeasible["data"]["due_days"] = 0.001
        solved = [service.solve(request) for request in (loopplan.example("lot_sizing"), infeasible)]
        plan = service.result(solved[0])
        waiting, running = service.submit(), service.submit()
        service.store.queue.save(service.store.queue.claim(running, 600), plan, [])
        # No call waits, and a stream of events ends with what there is.
        service.backend.stopping.set()
        study = submitted(service, su_study({"field": "data.demand", "scale": [1]}))
        tables = [table.name for table in MODELS["lot_sizing"].tables]
        yield service, {"job_id": [*solved, waiting, running], "study_id": [study["id"]], "table": tables}


@pytest.mark.parametrize("mode", list(schemathesis.GenerationMode))
def test_no_call_gets_a_500_or_an_answer_outside_the_document(busy_service, mode):
    service, known = busy_service
    api = schemathesis.openapi.from_wsgi("/openapi.json", service.app)
    operations = [each.ok() for each in api.get_all_operations()]
    statuses = set()
    # Reads come first, while the jobs are still in their several states.
    for operation in sorted(operations, key=lambda each: (each.method != "get", each.method == "delete")):
        if mode.is_negative and not (operation.body or operation.query):
            continue

        @settings(
            max_examples=6,
            derandomize=True,
            database=None,
            deadline=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(operation.as_strategy(generation_mode=mode), st.data())
        def check(case, data):
            for name in known.keys() & (case.path_parameters or {}).keys():
                case.path_parameters[name] = data.draw(st.sampled_from([*known[name], case.path_parameters[name]]))
            statuses.add(case.call_and_validate(checks=CHECKS, environ_base={"REMOTE_ADDR": "127.0.0.1"}).status_code)

        check()
    assert statuses >= ({422} if mode.is_negative else {200, 202, 404, 409})
