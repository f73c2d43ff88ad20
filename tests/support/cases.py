"""The cases in tests/cases, and ways to ask things of a request."""

import dataclasses
import json
from pathlib import Path
from unittest import mock

import pytest

import loopplan
from loopplan.core.outcome import Scenario

CASES = Path(__file__).parents[1] / "cases"


def names(model):
    return sorted(path.stem for path in (CASES / model).glob("*.json") if ".expected" not in path.name)


def case(model, name):
    return json.loads((CASES / model / f"{name}.json").read_text())


def provable_example(model, **method):
    """A bundled example that every method proves in seconds, which whole units can rule out."""
    request = loopplan.example(model) | {"solver": {}} | ({"method": method} if method else {})
    if model in ("recovery_planning", "reverse_logistics"):
        request["data"]["whole_units"] = False
    return request


def fault(name):
    """A request from tests/faults, which holds those that are easy to get wrong."""
    return json.loads((CASES.parent / "faults" / f"{name}.json").read_text())


def at(document, path):
    for step in path.split("."):
        document = document[int(step) if isinstance(document, list) else step]
    return document


def assert_case(model, name):
    """Solve a case and compare it with its expected figures. The long limit is for loaded machines."""
    request = case(model, name)
    result = loopplan.solve(request | {"solver": {"time_limit": 240} | request.get("solver", {})})
    for path, want in case(model, f"{name}.expected")["expect"].items():
        if isinstance(want, dict):
            want = pytest.approx(want["value"], abs=want.get("abs"), rel=want.get("rel"))
        assert at(result, path) == want, path
    for objective, parts in result["breakdown"].items():
        assert sum(parts.values()) == pytest.approx(result["objectives"][objective])
    assert bool(result["diagnosis"] and result["diagnosis"]["conflicts"]) == (result["status"] == "infeasible")
    json.dumps(result, allow_nan=False)
    return result


def faults(request):
    """Each fault's detail, by its pointer."""
    with pytest.raises(loopplan.InvalidRequest) as refusal:
        loopplan.validate(request)
    return {fault.pointer: fault.detail for fault in refusal.value.faults}


def audit_failure(request, corrupt):
    """What the audit says when `corrupt(tables)` has changed the tables or orders on their way from the solver."""
    presentable = Scenario.presentable

    def corrupted(scenario, plan):
        plan = presentable(scenario, plan)
        tables = {name: list(rows) for name, rows in (*plan.tables.items(), ("orders", plan.orders))}
        corrupt(tables)
        return dataclasses.replace(plan, orders=tables.pop("orders"), tables=tables)

    with mock.patch.object(Scenario, "presentable", corrupted), pytest.raises(loopplan.AuditFailed) as failure:
        loopplan.solve(request)
    return str(failure.value)


def assert_audit_notices_every_figure(request):
    """Raising any one figure in the first row of any table must fail the audit."""
    plan = loopplan.solve(request)["plan"]
    for table in loopplan.models.MODELS[request["model"]].tables:
        for column in table.figures if plan[table.name] else ():

            def corrupt(tables, table=table.name, column=column):
                tables[table][0][column] = (tables[table][0][column] or 0) + 1

            assert "failed its audit" in audit_failure(request, corrupt), (table.name, column)
