"""The guide's examples give the orders that it prints."""

import json
import re
from pathlib import Path

import pytest

import loopplan

MODELS = Path(__file__).parents[4] / "docs" / "models"
SECTIONS = (MODELS / "closed_loop_mrp.md").read_text().split("\n## ")
EXAMPLES = {section.splitlines()[0]: section for section in SECTIONS if "```json" in section}


def request_of(title):
    return {"model": "closed_loop_mrp", "data": json.loads(re.search(r"```json\n(.*?)```", EXAMPLES[title], re.S)[1])}


def as_printed(cell):
    return cell if isinstance(cell, str) else f"{cell:g}"


@pytest.mark.parametrize("title", EXAMPLES)
def test_an_example_gives_the_orders_below_it(title):
    lines = [line for line in EXAMPLES[title].splitlines() if line.startswith("|")]
    columns, _, *printed = [[cell.strip(" `") for cell in line.strip("|").split("|")] for line in lines]
    orders = loopplan.solve(request_of(title))["orders"]
    assert sorted([as_printed(order[column]) for column in columns] for order in orders) == sorted(printed)


def test_the_lighter_order_waits():
    status = loopplan.solve(request_of("Get orders although a line is overdue"))["plan"]["order_status"]
    assert {row["order"]: row["complete_period"] for row in status} == {"SO-1": 3, "SO-2": 1}


def test_the_reference_quotes_the_diagnosis_of_the_first_plan_due_too_soon():
    given = request_of("A first plan")
    given["data"]["demand"][0]["period"] = 3
    message = loopplan.solve(given)["diagnosis"]["conflicts"][0]["message"]
    assert message in (MODELS.parent / "reference" / "closed_loop_mrp.md").read_text()
