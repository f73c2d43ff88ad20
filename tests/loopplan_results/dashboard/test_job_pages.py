import re
from pathlib import Path

import pytest

import loopplan
from loopplan.models import MODELS
from loopplan.solving.plan import order
from loopplan_platform.store.queue import Failure
from loopplan_results import dashboard
from loopplan_results.dashboard import words
from tests.support.cases import case
from tests.support.dashboard import HOSTILE, PAIRS, charts_in, late_order, pages_from, queued, small, solved, text_of


@pytest.mark.parametrize("model", MODELS)
def test_every_page_of_every_method_is_served(service, model):
    for method in (method for name, method in PAIRS if name == model):
        pages = pages_from(service.client, f"/jobs/{solved(service.store, small(model, method))}")
        assert len(pages) >= 4 + len(MODELS[model].tables) + len(MODELS[model].charts)
        assert {address: page.status_code for address, page in pages.items() if page.status_code != 200} == {}


def test_the_dashboard_names_no_model():
    folder = Path(dashboard.__file__).parent
    files = [path for kind in ("py", "html", "js") for path in folder.rglob(f"*.{kind}")]
    assert len(files) > 20
    assert [(path.name, model) for path in files for model in MODELS if model in path.read_text("utf-8")] == []


def test_the_summary_tells_what_to_do_what_it_costs_and_what_is_short(service):
    text = text_of(service.client.get(f"/jobs/{solved(service.store, late_order())}"))
    assert "Proved best" in text
    assert "Make ring 5 4 Jan 2027 Customers wait" in text
    assert "What to do Make 3 orders Buy 1 order" in text
    assert "Cost, part by part Backlog 30.00 Holding 5.00 Total 35.00" in text
    assert "ring 11 Jan 2027 3 1 Not enough capacity on bench" in text
    assert text.index("Not enough") < text.index("What to do") < text.index("part by part")


def test_a_chart_has_every_period_and_one_item_at_a_time(service):
    job_id = solved(service.store, late_order())
    number = next(index for index, chart in enumerate(MODELS["closed_loop_mrp"].charts) if chart.per == "product")
    ring, chain = (service.client.get(f"/jobs/{job_id}/charts/{number}?item={item}") for item in (0, 1))
    [drawn] = charts_in(ring)
    assert drawn["labels"] == ["4 Jan", "11 Jan", "18 Jan", "25 Jan"]
    assert {each["name"]: each["values"] for each in drawn["series"]} == {
        "Stock": [5, 0, 0, 0],
        "Demand": [0, 13, 0, 0],
    }
    assert "Zero throughout: stock Figures Date Demand 4 Jan 2027 1,200 11 Jan 2027 0" in text_of(chain)


def test_long_tables_are_paged_and_searched(service):
    orders = [order("buy", f"P{number:03}", 1, 2, 2) for number in range(120)]
    address = f"/jobs/{solved(service.store, late_order(), {'orders': orders})}/orders"

    def items(**query):
        return re.findall(r"P\d{3}", text_of(service.client.get(address, params=query)))

    assert items(page=2) == [f"P{number:03}" for number in range(50, 100)]
    assert items(page=99) == items(page=3) != items(page="first") == items(page=-1) == items()
    assert items(search="p11") == [f"P{number}" for number in range(110, 120)]
    assert items(action="make") == []


def test_each_goal_is_drawn_on_its_curve(service):
    page = service.client.get(f"/jobs/{solved(service.store, loopplan.example('lot_sizing'))}")
    curve, dot = charts_in(page)[0]["series"]
    assert curve["values"][1:-1] == loopplan.example("lot_sizing")["method"]["goals"]["cost"]["points"]
    assert dot["values"] == [[pytest.approx(3887692, rel=1e-3), pytest.approx(0.821, abs=1e-3)]]


@pytest.mark.parametrize(
    ("model", "method", "heading"),
    [
        ("closed_loop_mrp", "alpha_sweep", "Cost against service"),
        ("recovery_planning", "possibilistic", "What prices could do to this plan Low 950 Likely 1,025 High 1,775"),
        ("lot_sizing", "fuzzy_goals", "One goal at a time"),
        ("reverse_logistics", "soft_constraints", "Policies compared"),
    ],
)
def test_each_method_has_its_own_picture_and_says_what_its_degree_means(service, model, method, heading):
    text = text_of(service.client.get(f"/jobs/{solved(service.store, small(model, method))}"))
    assert heading in re.sub(r" From every price.*?other\.", "", text)
    assert "The degree " in text


def test_a_job_without_a_plan_shows_its_diagnosis(service):
    request = case("closed_loop_mrp", "infeasible_gold_limit")
    job_id = solved(service.store, request)
    text = text_of(service.client.get(f"/jobs/{job_id}"))
    conflicts = service.client.get(f"/v1/jobs/{job_id}/result").json()["diagnosis"]["conflicts"]
    assert [text.count(conflict["message"]) for conflict in conflicts] == [1, 1]
    assert service.client.get(f"/jobs/{job_id}/orders").headers["Location"] == f"/jobs/{job_id}"


@pytest.mark.parametrize(("status", "advice"), [("no_solution", "longer time limit"), ("unbounded", "is missing")])
def test_other_jobs_without_a_plan_say_what_to_try(service, status, advice):
    job_id = solved(service.store, late_order(), {"status": status, "objectives": {}, "plan": {}, "orders": []})
    assert advice in text_of(service.client.get(f"/jobs/{job_id}"))


def test_a_job_is_followed_from_the_queue_to_its_failure(service):
    job_id = queued(service.store, late_order())

    def text():
        return text_of(service.client.get(f"/jobs/{job_id}"))

    assert "No worker is running" in text()
    lease = service.store.queue.claim(job_id, 60)
    assert "No plan yet" in text()
    progress = {"solves_done": 1, "solves_expected": 3, "best_objective": 12345.6, "gap": 0.0312}
    service.store.queue.renew(lease, 60, progress)
    assert "Step 2 of 3 Cost so far 12,346 From the best possible 3.2% at most" in text()
    service.store.queue.fail(lease, Failure("crashed", "The solver ran out of memory."))
    assert "The solver ran out of memory." in text()
    assert "Run it again" in text()


@pytest.mark.parametrize(
    ("status", "gap", "verdict"),
    [
        ("optimal", 0.0001, "Proved best"),
        ("optimal", 0.03, "Within 3% of the best possible"),
        ("feasible", 0.01101, "Within 1.2% of the best possible"),
        ("feasible", 0.000001, "Within 0.01% of the best possible"),
        ("feasible", 0, "Not proved best"),
        ("feasible", None, "Not proved best"),
    ],
)
def test_a_plan_is_never_called_better_than_was_proved(service, status, gap, verdict):
    job_id = solved(service.store, late_order(), {"status": status, "solver": {"gap": gap, "seconds": 1}})
    assert verdict in text_of(service.client.get(f"/jobs/{job_id}"))
    assert verdict in text_of(service.client.get("/"))


def test_a_share_is_not_rounded_to_all_or_nothing():
    assert [*map(words.percent, (1, 0.99966, 0.975, 0.0002, 0))] == ["100%", "99.97%", "97.5%", "0.02%", "0%"]


def test_users_text_is_escaped_on_every_page(service):
    request = late_order(HOSTILE, HOSTILE, name=HOSTILE, reference=HOSTILE)
    job_id, other = solved(service.store, request), solved(service.store, late_order())
    pages = pages_from(service.client, f"/jobs/{job_id}")
    for address in ("/", f"/compare?jobs={job_id},{other}"):
        pages[address] = service.client.get(address)
    for address in ("/", f"/jobs/{job_id}/orders"):
        pages[f"{address}?"] = service.client.get(address, params={"search": HOSTILE, "reference": HOSTILE})
    assert [address for address, page in pages.items() if "onerror=alert(1)>" in page.text] == []
    assert sum(HOSTILE in text_of(page) for page in pages.values()) >= 15
    assert {page.headers["Content-Security-Policy"].split(";")[0] for page in pages.values()} == {"default-src 'none'"}
