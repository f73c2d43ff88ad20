"""The docs say what the code does, and their links lead somewhere."""

import json
import re
from pathlib import Path

import pytest

import loopplan
from docs.reference import PAGES, refreshed
from loopplan.desk.replanning import changed
from loopplan.methods import METHODS
from loopplan.models import MODELS

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "docs/reference"
ALL = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *PAGES]


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_generated_tables_are_current(page):
    assert page.read_text() == refreshed(page.read_text()), "run `make docs`"


def test_every_model_and_method_has_its_reference():
    text = "".join(page.read_text() for page in PAGES)
    wanted = [*(f"data {model}" for model in MODELS), *(f"options {method}" for method in METHODS)]
    assert [block for block in wanted if f"<!-- generated: {block} -->" not in text] == []


@pytest.mark.parametrize("model", MODELS)
def test_every_model_has_a_guide_that_leads_to_its_reference(model):
    assert f"(../reference/{model}.md)" in (ROOT / f"docs/models/{model}.md").read_text()


def test_guides_hold_no_generated_tables():
    guides = [page for page in PAGES if page.parent != REFERENCE]
    assert [name_of(page) for page in guides if "<!-- generated:" in page.read_text()] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", ALL, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [name for name in map(name_of, PAGES) if f"({name})" not in readme] == []


def test_the_changes_that_the_api_page_shows_fit_the_example():
    section = (ROOT / "docs/api.md").read_text().partition("## Replanning")[2]
    changes = json.loads(re.search(r"```json\n(.*?)```", section, re.DOTALL)[1])
    data = changed(loopplan.example("closed_loop_mrp"), changes, loopplan.Limits())["data"]
    assert [(row["period"], row["quantity"]) for row in data["firm_orders"]] == [(2, 60), (3, 0)]


def test_the_format_page_shows_a_real_request_and_its_result():
    page = (REFERENCE / "format.md").read_text()
    request, shown = map(json.loads, re.findall(r"```json\n(.*?)```", page, re.DOTALL)[:2])
    result = loopplan.solve(request)
    assert {name: result[name] for name in shown} == shown
