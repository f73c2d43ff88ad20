import re

import pytest

from loopplan.models import MODELS
from tests.support.cases import case
from tests.support.dashboard import charts_in, late_order, queued, small, solve_queued, solved, text_of
from tests.support.service import bearer


def started_study(service, request, *vary):
    return service.client.post("/v1/studies", json={"request": request, "vary": vary}).raise_for_status().json()["id"]


def test_with_no_jobs_the_overview_offers_the_examples(client):
    text = text_of(client.get("/"))
    assert text.count("Plan the example") == len(MODELS)


def test_the_overview_filters_and_pages(service):
    for number in range(27):
        queued(service.store, late_order(name=f"Job {number}.", reference=f"R{number % 2}"))
    solved(service.store, small("lot_sizing", "crisp") | {"name": "Job 27."})

    def listed(address):
        return [int(number) for number in re.findall(r"Job (\d+)\.", text_of(service.client.get(address)))]

    assert listed("/") == list(range(27, 2, -1))
    assert listed(re.search(r'rel="next" href="([^"]+)', service.client.get("/").text)[1]) == [2, 1, 0]
    assert listed("/?state=succeeded&model=") == listed("/?model=lot_sizing") == [27]
    assert listed("/?reference=R0") == list(range(26, -1, -2))
    assert "No job matches" in text_of(service.client.get("/?state=failed"))
    assert "Waiting 27" in text_of(service.client.get("/"))


def test_a_studys_runs_are_listed_only_under_a_filter(service):
    started_study(service, late_order(name="Rings"), {"field": "data.demand", "scale": [1, 2]})
    assert text_of(service.client.get("/")).count("Rings") == 1
    assert text_of(service.client.get("/?state=queued")).count("Rings") == 2


def test_a_tenant_sees_only_its_own_jobs_and_studies(service):
    theirs = solved(service.store, late_order(name="Theirs"))
    study = started_study(service, late_order(name="Theirs"), {"field": "data.demand", "scale": [1, 2]})
    ours = solved(service.store, late_order(name="Ours"), tenant="acme")
    acme = service.client_from("127.0.0.1", headers=bearer(service.new_key("acme")))
    assert "Ours" in acme.get("/").text
    assert "Theirs" not in acme.get("/").text + acme.get("/studies").text
    for address in (f"/jobs/{theirs}/charts/0", f"/compare?jobs={ours},{theirs}", f"/studies/{study}"):
        assert acme.get(address).status_code == 404


@pytest.mark.parametrize(
    ("address", "status"),
    [("/jobs/x", 404), ("/jobs/{}/tables/x", 404), ("/jobs/{}/charts/9", 404), ("/compare", 422), ("/?state=x", 422)],
)
def test_a_wrong_address_gets_a_page_with_a_way_on(service, address, status):
    page = service.client.get(address.format(solved(service.store, late_order())))
    assert page.status_code == status
    assert "Go to the overview" in text_of(page)


def test_a_comparison_shows_what_differs_in_requests_figures_and_orders(service):
    roomy = late_order(solver={"time_limit": 30})
    roomy["data"]["resources"][0]["capacity"] = 13
    before = solved(service.store, late_order())
    after = solved(service.store, roomy, parent=before)
    text = text_of(service.client.get(f"/compare?jobs={after},{before}"))
    assert "Setting Before After Time limit 60 30 Table: Resources 1 row 1 changed" in text
    assert "Cost 35.00 0 -35.00 (100% better)" in text
    assert "Resized Make ring 11 Jan 2027 5 → 13" in text
    assert "chain" not in text


def test_any_two_jobs_can_be_compared(service):
    cancelled = queued(service.store, late_order())
    service.store.jobs.cancel([cancelled])
    jobs = {
        "Profit": solved(service.store, small("hybrid_inventory", "possibilistic")),
        "No plan meets every rule": solved(service.store, case("closed_loop_mrp", "infeasible_gold_limit")),
        "Cancelled": cancelled,
        "Waiting for a worker": queued(service.store, late_order()),
    }
    planned = solved(service.store, late_order())
    for told, job_id in jobs.items():
        for pair in ([planned, job_id], [job_id, planned], [job_id, job_id]):
            assert told in text_of(service.client.get(f"/compare?jobs={','.join(pair)}"))


def test_a_study_is_drawn_with_a_gap_where_a_run_has_no_plan(service):
    request = case("lot_sizing", "due_date_too_short")
    vary = [{"field": "data.due_days", "values": [6, 15]}, {"field": "data.demand", "scale": [1, 0.98, 1.02]}]
    address = f"/studies/{started_study(service, request, *vary)}"
    assert "0 of 6 runs done" in text_of(service.client.get(address))
    solve_queued(service.store)
    page = service.client.get(address)
    cost = charts_in(page)[0]
    assert cost["ticks"] == [[0.98, "-2%"], [1, "as given"], [1.02, "+2%"]]
    assert [each["name"] for each in cost["series"]] == ["Due days 6", "Due days 15"]
    assert cost["series"][0]["values"][1] == [1, None]
    assert [value for _, value in cost["series"][1]["values"]] == sorted(y for _, y in cost["series"][1]["values"])
    assert "6 as given – – – No plan is possible" in text_of(page)
    assert "Varies Due days and Demand" in text_of(service.client.get("/studies"))


def test_a_study_of_choices_is_drawn_as_bars(service):
    vary = {"field": "method.objective", "values": ["cost", "co2", None]}
    study_id = started_study(service, small("lot_sizing", "crisp"), vary)
    solve_queued(service.store)
    assert charts_in(service.client.get(f"/studies/{study_id}"))[0]["labels"] == ["cost", "co2", "left out"]


def test_assets_are_our_own_and_kept_by_the_browser(service):
    page = service.client.get(f"/jobs/{solved(service.store, late_order())}").text
    assets = re.findall(r'<(?:script|link|img)[^>]* (?:src|href)="([^"]+)', page)
    assert len(assets) > 5
    for address in assets:
        assert address.startswith("/assets/")
        assert "immutable" in service.client.get(address).raise_for_status().headers["Cache-Control"]
    assert service.client.get("/assets/pages.py").status_code == 404
