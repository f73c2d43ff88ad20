"""A planner's day against a real `loopplan up`."""

import re

import pytest
from playwright.sync_api import expect

import loopplan
from loopplan.files.writing.request_workbook import request_workbook
from loopplan_results.dashboard.words import status_verdict
from tests.support.hard import endless_request
from tests.support.workshop import workshop


@pytest.fixture
def page(stack, open_page):
    return open_page(stack.url)


def test_from_upload_to_plan_to_rerun_to_comparison_to_study(page, tmp_path):
    workbook = tmp_path / "order.xlsx"
    workbook.write_bytes(request_workbook(loopplan.example("lot_sizing")))
    page.goto("/")
    page.get_by_role("main").get_by_role("link", name="New job").click()
    page.get_by_label("Plan your own data").set_input_files(workbook)
    page.get_by_role("button", name="Check and plan").click()

    expect(page.get_by_role("heading", name="What to do")).to_be_visible()
    expect(page.get_by_role("heading", name="Satisfaction 0.82")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download workbook").click()
    assert download.value.path().read_bytes().startswith(b"PK")

    page.get_by_role("link", name="Adjust and rerun").click()
    page.get_by_role("group", name="Goal: Cost").get_by_label("Least satisfaction").fill("0.86")
    page.get_by_role("button", name="Rerun").click()
    expect(page.get_by_role("row", name="Cost goal: least satisfaction 0 0.86")).to_be_visible()
    expect(page.get_by_role("row", name=re.compile(r"^Cost .* better"))).to_be_visible()
    expect(page.get_by_role("row", name="Cost 0.82 0.86 +0.04")).to_be_visible()

    page.get_by_role("region", name="Before").get_by_role("link", name="Open").click()
    page.get_by_role("link", name="What if").click()
    page.get_by_label("Percentages or values").first.fill("-6, 6")
    page.get_by_role("button", name="Start the study").click()
    expect(page.get_by_text("Finished")).to_be_visible()
    expect(page.get_by_role("row", name=re.compile(r"^\+6% .* 0\.47 Solved"))).to_be_visible()
    expect(page.get_by_role("img", name="Satisfaction against Demand")).to_be_visible()


def test_from_a_late_order_to_its_cause_to_a_firm_order_and_the_difference(stack, page):
    page.goto(f"/jobs/{stack.solve(workshop())}")
    page.get_by_role("region", name="Late customer orders").get_by_role("link", name="SO-2").click()
    expect(page.get_by_text("3 of the 15 pump due in the week of 11 Jan 2027 must wait")).to_be_visible()
    page.get_by_role("heading", name="Not enough capacity on bench").get_by_role("link").click()
    expect(page.get_by_role("heading", name="Load in the week of 11 Jan 2027: 6 of 5 (120%)")).to_be_visible()

    page.get_by_role("link", name="18 Jan 2027: 3 of 5").click()
    page.get_by_role("region", name="The orders behind the load").get_by_role("link", name="Make").click()
    expect(page.get_by_role("row", name="Customer SO-2 pump 18 Jan 2027 3")).to_be_visible()
    page.get_by_label("Quantity").fill("5")
    page.get_by_role("button", name="Firm and replan").click()
    expect(page.get_by_text("Start exactly 5 of pump in the week of 18 Jan 2027.")).to_be_visible()
    for row in ("Resized Make pump 18 Jan 2027 3 → 5", "Resized Buy motor 11 Jan 2027 6 → 10"):
        expect(page.get_by_role("row", name=row)).to_be_visible()

    page.get_by_role("region", name="After").get_by_role("link", name="Open").click()
    page.get_by_label("Find an item or an order").fill("garden")
    page.keyboard.press("Enter")
    expect(page.get_by_role("row", name="Planned orders to start 6 6 5 · 2")).to_be_visible()
    expect(page.get_by_role("region", name="Firm orders")).to_contain_text("5")


def test_stop_keeps_the_best_plan_so_far(stack, page):
    job_id = stack.submit(endless_request(240))
    page.goto(f"/jobs/{job_id}")
    expect(page.get_by_text("From the best possible")).to_be_visible()
    page.get_by_role("button", name="Stop and keep the best plan").click()
    expect(page.get_by_role("heading", name="What to do")).to_be_visible()
    expect(page.get_by_role("link", name="Give it more time")).to_be_visible()
    expect(page.get_by_text(status_verdict("feasible", stack.result(job_id)["solver"]["gap"]).text)).to_be_visible()
