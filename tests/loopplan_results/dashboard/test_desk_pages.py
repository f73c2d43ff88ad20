"""The pages of a planner's desk, read as text."""

import html
import re

import pytest

import loopplan
from loopplan.models import MODELS
from loopplan.models.closed_loop_mrp.explanation import causes
from loopplan_results.dashboard import timeline
from tests.support.dashboard import (
    HOSTILE,
    finish,
    late_order,
    pages_from,
    queued,
    small,
    solve_queued,
    solved,
    text_of,
)
from tests.support.mixed_mrp import mixed_mrp
from tests.support.mrp import bom, request
from tests.support.workshop import workshop


@pytest.fixture
def job(service):
    return solved(service.store, workshop())


@pytest.fixture
def read(client, job):
    return lambda page, **query: text_of(client.get(f"/jobs/{job}{page}", params=query, follow_redirects=True))


def mixed():
    given = mixed_mrp(3, uncertain=True) | {"solver": {"gap": 1}}
    return given | {"data": given["data"] | {"best_effort": True, "whole_units": False}}


@pytest.mark.parametrize(
    "given", [*(small(model, MODELS[model].methods[0]) for model in MODELS), mixed()], ids=[*MODELS, "mixed"]
)
def test_every_link_leads_to_a_page(service, given):
    pages = pages_from(service.client, f"/jobs/{solved(service.store, given)}", with_ids=True)
    assert {address: page.status_code for address, page in pages.items() if page.status_code != 200} == {}
    assert any("/item?" in address for address in pages)


def test_ids_with_slashes_spaces_or_markup_work_in_links_and_stay_text(service):
    job = solved(service.store, workshop(f"a/b {HOSTILE}", "../ 50%+#?\n", f"{HOSTILE}&period=2", f"{HOSTILE}/1"))
    pages = pages_from(service.client, f"/jobs/{job}", with_ids=True)
    assert {re.split(r"[/?]", address)[3] for address in pages if "?" in address} >= {
        "item",
        "order",
        "resource",
        "supply",
    }
    assert [address for address, page in pages.items() if page.status_code != 200 or "alert(1)>" in page.text] == []


def test_what_needs_attention_leads_the_plan(read):
    text = read("")
    assert "Cause SO-2 pump 11 Jan 2027 15 12 18 Jan 2027 Not enough capacity on bench" in text
    assert "Make pump Garden pump 6 4 Jan 2027 Customers wait Buy motor" in text
    assert "Expedite PO-7 motor 8 1 Feb 2027 11 Jan 2027" in text
    assert "bench 4 Jan 2027 120% 2 2 1" in text
    assert text.index("Needs attention") < text.index("part by part")
    assert "Make pump" in read("/attention/release")


def test_an_item_has_its_record_its_components_and_where_it_is_used(read):
    pump, motor = read("/item", item="pump"), read("/item", item="motor")
    assert "4 Jan 11 Jan 18 Jan 25 Jan 1 Feb Customer demand 2 15 · · 4 Planned orders due 6 6 3 · 4" in pump
    assert "Stock at the end 6 0 0 0 0 Owed to customers · 3 · · ·" in pump
    assert "Components Component Quantity motor 2" in pump
    assert "Taken by parents 12 12 6 · 8 Open orders due · · · · 8" in motor
    assert "Open orders Quantity Order Date 8 PO-7 1 Feb 2027" in motor
    assert "Where it is used Product Quantity pump 2" in motor


def test_a_long_section_shows_its_first_rows_and_then_pages(service):
    parents = [f"P{number:02}" for number in range(60)]
    given = request(
        1, {each: {} for each in [*parents, "screw"]}, bill_of_materials=bom(*((each, "screw", 1) for each in parents))
    )
    given["data"]["products"][-1]["opening_stock"] = 1
    first = service.client.get(f"/jobs/{solved(service.store, given)}/item?item=screw")
    address = html.unescape(re.search(r'href="([^"#]*)[^"]*">See all 60', first.text)[1])
    assert re.findall(r"P\d\d", text_of(first)) == parents[:8]
    assert re.findall(r"P\d\d", text_of(service.client.get(f"{address}&page=2"))) == parents[50:]


def test_a_late_order_is_traced_down_with_what_holds_it_up(read):
    text = read("/order", order="SO-2")
    assert (
        "3 of the 15 pump due in the week of 11 Jan 2027 must wait. The last come in the week of 18 Jan 2027." in text
    )
    assert "Level 1: pump Make Late In the way 3 18 Jan Level 2: motor Buy 6 11 Jan → 18 Jan" in text
    assert text.index("Make Late") < text.index("pump Make 6")
    assert "From stock" not in text
    assert "Level 2: motor From stock 12" in read("/order", order="SO-2", stock="shown")
    assert "SO-3 On time" in read("/order", order="SO-3")


def test_a_late_order_says_when_its_cause_may_be_inferred(service, read, monkeypatch):
    monkeypatch.setattr(causes, "can_test_causes", lambda network, budget: False)
    given = late_order()
    given["data"]["demand"][0]["order"] = "SO-1"
    finish(service.store, job := queued(service.store, given), loopplan.solve(given))
    assert "are inferred" in text_of(service.client.get(f"/jobs/{job}/order?order=SO-1"))
    assert "are inferred" not in read("/order", order="SO-2")


def test_an_order_that_is_due_after_the_horizon_is_not_called_on_time(service):
    given = workshop()
    given["data"]["demand"].append({"product": "pump", "date": "2027-09-01", "quantity": 9, "order": "SO-9"})
    text = text_of(service.client.get(f"/jobs/{solved(service.store, given)}/order?order=SO-9"))
    assert "pump 1 Sep 2027 9 The plan has no status for 1 line" in text
    assert "On time" not in text


def test_a_purchase_and_an_open_order_are_traced_up_to_their_customers(read):
    assert "Customer SO-2 pump 18 Jan 2027 3" in read("/supply", item="motor", period=3, action="buy")
    assert "Customer SO-3 pump 1 Feb 2027 4" in read("/order", order="PO-7")


def test_a_part_that_two_assemblies_share_stands_under_each_with_its_share():
    lines = bom(("top", "left", 1), ("top", "right", 1), ("left", "hub", 1), ("right", "hub", 3), ("hub", "pin", 2))
    given = request(1, {each: {} for each in ("top", "left", "right", "hub", "pin")}, bill_of_materials=lines)
    given["data"]["demand"] = [{"product": "top", "period": 1, "quantity": 10, "order": "A"}]
    steps = timeline.steps_down(loopplan.trace(given, loopplan.solve(given), order="A"), {})
    assert [(step.row["item"], step.quantity) for step in steps] == [
        ("top", 10), ("left", 10), ("hub", 10), ("pin", 20), ("right", 10), ("hub", 30), ("pin", 60)
    ]  # fmt: skip


def test_the_heat_map_opens_on_the_lots_behind_a_cell(client, job):
    cells = re.findall(r'<td><a class="([\w-]+)" href="([^"]+)"[^>]*>(\d+)<', client.get(f"/jobs/{job}/load").text)
    assert [(shade, text) for shade, _, text in cells] == [("far-over", "120")] * 2 + [
        ("busy", "60"),
        ("idle", "0"),
        ("busy", "80"),
    ]
    text = text_of(client.get(html.unescape(cells[2][1])))
    assert "Load in the week of 18 Jan 2027: 3 of 5 (60%)" in text
    assert "18 Jan 2027 Make pump 3" in text


@pytest.mark.parametrize(
    ("text", "found"),
    [
        (" so-2", "Customer order SO-2"),
        ("garden", "Item pump Garden pump"),
        ("SO", "Orders SO-1 SO-2 SO-3"),
        ("moter", "matches “moter”. These are the nearest. Items motor"),
        ("", "Type part of an id"),
    ],
)
def test_the_search_box_finds_an_item_or_an_order(read, text, found):
    assert found in read("/search", text=text)


@pytest.mark.parametrize(
    ("page", "said"),
    [
        ("item?item=pmup", "Did you mean 'pump'? Open pump"),
        ("order?order=SO-33", "Did you mean 'SO-3'?"),
        ("item", "names no item"),
        ("resource?resource=bench&period=6", "no period '6'"),
        ("supply?item=pump&period=x", "no period 'x'"),
        ("attention/lat", "Did you mean 'late'?"),
    ],
)
def test_an_unknown_thing_is_a_404_that_says_so(client, job, page, said):
    answer = client.get(f"/jobs/{job}/{page}")
    assert (answer.status_code, said in text_of(answer)) == (404, True)


@pytest.mark.parametrize(
    ("page", "entered", "told"),
    [
        ("order?order=SO-2", {"to_period": "3", "quantity": ""}, "SO-2: pump, due in the week of 18 Jan 2027, and not"),
        (
            "resource?resource=bench&period=2",
            {"capacity": "1,000"},
            "SO-2 pump 11 Jan 2027 3 late, until 18 Jan 2027 On time",
        ),
        ("item?item=motor", {"period": "4", "quantity": "7", "order": "12"}, "Added Buy motor 18 Jan 2027 7"),
        (
            "supply?item=pump&period=5&action=make",
            {"to_period": "4", "quantity": "4", "exact": "yes"},
            "Moved Make pump 1 Feb 2027 → 25 Jan 2027 4",
        ),
    ],
)
def test_each_form_replans_and_shows_the_difference(service, client, job, page, entered, told):
    action = html.unescape(
        re.search(r'<form id="change"[^>]* action="([^"]+)"', client.get(f"/jobs/{job}/{page}").text)[1]
    )
    comparison = client.post(action, data=entered).headers["Location"]
    solve_queued(service.store)
    assert told in text_of(client.get(comparison))
