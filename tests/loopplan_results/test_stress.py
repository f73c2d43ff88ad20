"""A plan's stress, wherever people look."""

import pytest

from tests.support.cases import fault
from tests.support.dashboard import solved, text_of
from tests.support.sheets import rows_of

REQUEST = fault("sweep_ignores_shortage_cost")


@pytest.mark.parametrize(("alphas", "marked"), [([0.5, 1], "Recommended"), ([0, 0.5], "Most likely")])
def test_the_page_leads_with_the_sentence_and_sets_cost_against_service(service, alphas, marked):
    job = solved(
        service.store, REQUEST | {"method": {"name": "alpha_sweep", "recommend": "expected", "alphas": alphas}}
    )
    text = text_of(service.client.get(f"/jobs/{job}"))
    for said in ("Cost is about 1", "1,000 futures drawn from your ranges", "Short on average", "Cost against service"):
        assert said in text
    assert marked in text


def test_the_means_are_in_the_summary_the_comparison_the_workbook_and_the_metrics(service):
    get = service.client.get
    swept, crisp = (solved(service.store, REQUEST | more) for more in ({}, {"method": {"name": "crisp"}}))
    means = [
        get(f"/v1/jobs/{job}/satisfaction").json()["stress"]["objectives"]["cost"]["mean"] for job in (swept, crisp)
    ]
    assert get(f"/v1/jobs/{swept}").json()["summary"]["stress"]["cost"] == means[0] > 3 * means[1]
    assert get(f"/v1/compare?jobs={swept},{crisp}").json()["stress"]["cost"]["values"] == means
    assert "On average over sampled futures" in text_of(get(f"/compare?jobs={swept},{crisp}"))
    sheets = rows_of(get(f"/v1/jobs/{swept}/result.xlsx").content)
    assert (sheets["summary"][2][0].startswith("Cost is about"), sheets["risks"][1][1]) == (True, 1)
    metrics = get("/metrics").text
    assert 'loopplan_expected_service_level_count{method="crisp",model="closed_loop_mrp"} 1' in metrics
