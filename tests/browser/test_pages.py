import io
import zipfile
from urllib.parse import urlencode

import openpyxl
from playwright.sync_api import expect

from loopplan.files.writing.request_workbook import request_workbook
from tests.support.dashboard import HOSTILE, PAIRS, late_order, queued, small, solve_queued, solved
from tests.support.workshop import workshop

PHONE = {"width": 375, "height": 740}
UNDRAWN = "[...document.querySelectorAll('canvas')].filter((canvas) => !Chart.getChart(canvas)?.chartArea.width).length"
UNNAMED = """[...document.querySelectorAll('input:not([type=hidden]), select, textarea, canvas')]
    .filter((each) => !each.labels?.length && !each.ariaLabel).map((each) => each.outerHTML)"""


def assert_sound(page):
    """All parts are in, all that needs a name has one, and nothing sticks out of the screen."""
    expect(page.locator("[aria-busy=true]")).to_have_count(0)
    assert page.evaluate(UNNAMED) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def assert_refused(errors, status):
    """The browser itself logs every answer that is not a success."""
    assert f"status of {status}" in errors.pop()


def upload(page, name, content):
    page.get_by_label("Plan your own data").set_input_files({"name": name, "mimeType": "", "buffer": content})
    page.get_by_role("button", name="Check and plan").click()


def test_a_result_of_every_model_and_of_every_method_is_drawn_on_a_narrow_screen(service, page):
    page.set_viewport_size(PHONE)
    a_model_for = {method: model for model, method in PAIRS}
    for model, method in {*dict(PAIRS).items(), *((model, method) for method, model in a_model_for.items())}:
        page.goto(f"/jobs/{solved(service.store, small(model, method))}")
        assert_sound(page)
        assert page.locator("canvas").count() > 0
        assert page.evaluate(UNDRAWN) == 0
        assert page.locator("#satisfaction").count() == (method != "crisp")


def test_hostile_ids_stay_text_and_fit_a_narrow_screen(service, page):
    long = HOSTILE + "W" * 100
    job_id = solved(service.store, late_order(long, long, name=long, reference=long))
    other = solved(service.store, late_order())
    page.set_viewport_size(PHONE)
    tabs = (f"/jobs/{job_id}{tab}" for tab in ("/orders", "/tables/shortages", "/adjust", "/what-if", ""))
    for address in ("/", f"/compare?jobs={job_id},{other}", *tabs):
        page.goto(address)
        assert_sound(page)
        expect(page.get_by_role("main")).to_contain_text(long)
        assert page.locator("main img").count() == 0

    stock = page.locator(".chart", has_text="Product stock")
    stock.get_by_role("combobox").focus()
    page.keyboard.press("ArrowDown")
    expect(stock.locator("table")).to_contain_text("1,200")
    expect(stock.get_by_role("combobox")).to_be_focused()


def test_the_desk_fits_a_narrow_screen_and_a_refused_change_is_shown_beside_its_field(service, page, errors):
    long = HOSTILE + "W" * 100
    job_id = solved(service.store, workshop(long, f"{long}/2", long, long))
    page.set_viewport_size(PHONE)
    for name in ("item", "order", "resource", "supply", "load", "search"):
        query = urlencode({"item": long, "order": long, "resource": long, "text": "W", "period": 2, "action": "make"})
        page.goto(f"/jobs/{job_id}/{name}?{query}")
        assert_sound(page)
        expect(page.get_by_role("main")).to_contain_text(long)
        assert page.locator("main img").count() == 0

    page.goto(f"/jobs/{job_id}/supply?{query}")
    page.get_by_label("Quantity").fill("plenty")
    page.keyboard.press("Enter")
    expect(page.locator(".field", has=page.get_by_label("Quantity"))).to_contain_text("not the text 'plenty'")
    assert_refused(errors, 422)


def test_a_long_label_on_a_timeline_does_not_cover_the_quantity(service, page):
    given = workshop()
    given["data"]["receipts"][0]["order"] = long = "W" * 60
    page.goto(f"/jobs/{solved(service.store, given)}/order?order={long}")
    label = page.locator(".timeline td", has_text=long).first
    assert label.evaluate("(cell) => cell.scrollWidth - cell.clientWidth") == 0
    assert_sound(page)


def test_the_overview_updates_itself_and_is_worked_by_keyboard(service, page):
    page.goto("/")
    page.get_by_role("button", name="Plan the example of Lot sizing").press("Enter")
    expect(page.get_by_text("Waiting for a worker")).to_be_visible()
    page.get_by_role("button", name="Cancel").press("Enter")
    expect(page.get_by_role("heading", name="The job was cancelled")).to_be_visible()

    queued(service.store, late_order(name="Rings"))
    page.goto("/")
    page.get_by_label("Compare Rings").press("Space")
    expect(page.get_by_role("button", name="Compare")).to_be_disabled()
    solve_queued(service.store)
    expect(page.get_by_text("Proved best")).to_be_visible()
    for key in ("Tab", "Tab", "Space", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("region", name="B", exact=True)).to_contain_text("Rings")


def test_faults_in_a_workbook_are_listed_by_sheet_and_cell(page, errors):
    book = openpyxl.load_workbook(io.BytesIO(request_workbook(late_order())))
    book["demand"]["A3"] = HOSTILE
    book.save(content := io.BytesIO())
    page.goto("/new")
    upload(page, "week.xlsx", content.getvalue())
    expect(page.get_by_role("alert")).to_contain_text("Sheet demand, cell A3, column product")
    expect(page.get_by_role("alert")).to_contain_text("<img src=x")
    expect(page.get_by_role("alert")).to_be_focused()
    assert_refused(errors, 422)


def test_what_was_assumed_about_a_file_is_shown_before_it_is_planned(page, errors):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("settings.csv", "key,value\nmodel,closed_loop_mrp\ndata.periods,1\n")
        archive.writestr("products.csv", "product\nring\n")
        archive.writestr("notes.pdf", "")
    page.goto("/new")
    upload(page, "week.zip", content.getvalue())
    expect(page.get_by_role("alert")).to_contain_text("notes.pdf")
    assert_refused(errors, 409)
    page.get_by_role("button", name="Plan it as read").click()
    expect(page.get_by_text("Waiting for a worker")).to_be_visible()


def test_a_fault_appears_beside_its_field_in_the_method_that_was_picked(service, page, errors):
    page.goto(f"/jobs/{solved(service.store, small('lot_sizing', 'fuzzy_goals'))}/adjust")
    page.get_by_label("Method").select_option("alpha_sweep")
    page.get_by_role("combobox", name="Objective").select_option("co2")
    alphas, goal = page.get_by_label("Degrees of caution"), page.get_by_role("group", name="Goal:")
    alphas.fill("0.5, 2")
    goal.get_by_label("Best").fill("40,000")
    goal.get_by_label("Worst").fill("plenty")
    page.get_by_role("button", name="Rerun").click()
    expect(alphas).to_be_focused()
    expect(page.locator(".field", has=alphas)).to_contain_text("Must be at most 1")
    expect(goal).to_contain_text("not the text 'plenty'")
    assert_refused(errors, 422)

    alphas.fill("0.5, 1")
    goal.get_by_label("Worst").fill("60000")
    goal.get_by_label("Worst").press("Enter")
    expect(page.get_by_role("heading", name="Before and after")).to_be_visible()
    rerun = service.client.get("/v1/jobs").json()["jobs"][0]
    assert service.client.get(rerun["links"]["request"]).json()["method"] == {
        "name": "alpha_sweep",
        "objective": "co2",
        "alphas": [0.5, 1],
        "goals": {"co2": {"best": 40000, "worst": 60000}},
    }


def test_once_a_key_exists_a_planner_signs_in_with_it(service, page, errors):
    address = f"/jobs/{solved(service.store, late_order(name='Rings'), tenant='acme')}/orders"
    key = service.new_key("acme")
    page.goto(address)
    page.keyboard.type("lp_wrong\n")
    expect(page.get_by_text("This key is unknown, revoked or expired.")).to_be_visible()
    assert_refused(errors, 422)
    page.get_by_label("API key").fill(key)
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Rings")).to_be_visible()

    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    page.goto(address)
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
