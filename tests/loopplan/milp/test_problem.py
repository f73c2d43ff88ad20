"""What a model adds to its programme: a tie-break, and hints for the search."""

import time

import pytest

from loopplan.milp.problem import MilpProblem
from loopplan.milp.program import Hints, Label, Milp, Shortcut
from loopplan.solving.budget import Budget, Job
from loopplan.solving.ledger import Ledger


@pytest.fixture
def milp():
    job = Job(time.monotonic() + 120)
    return Milp(Budget(job, job.deadline))


@pytest.mark.parametrize(("sign", "expected"), [(1, 0), (-1, 5)])
def test_a_tie_break_chooses_among_the_cheapest_plans_only(milp, sign, expected):
    early, late = milp.quantity(9), milp.quantity(9)
    milp.require(early + late >= 5)
    cost = early + late + milp.setup(early + late, Label("order"))
    found = MilpProblem(milp, Ledger(), read=None, tie_break=sign * early).minimise(cost, milp.budget)
    assert (found.value(cost), found.value(early)) == pytest.approx((6, expected))


def test_hints_given_to_a_copy_do_not_reach_the_original(milp):
    twin = milp.copy()
    twin.strengthen(twin.quantity() <= 1)
    twin.hints.parameters["cuts"] = "off"
    assert milp.hints == Hints() != twin.hints


def test_an_elastic_programme_goes_without_strengthening(milp):
    elastic = Milp(milp.budget, elastic=True)
    elastic.strengthen(elastic.quantity() <= 1)
    elastic.separate(lambda value: [])
    assert (elastic.rows, elastic.hints) == ([], Hints())


def test_a_shortcut_holds_only_for_its_own_target_and_rows(milp):
    lot = milp.quantity(9)
    shortcut = Shortcut(2 * lot, len(milp.rows), find=None)
    assert [shortcut.solves(milp, target) for target in (lot + lot, lot, 2 * lot + 1)] == [True, False, False]
    milp.hold(lot, 5, give=0)
    assert not shortcut.solves(milp, 2 * lot)
