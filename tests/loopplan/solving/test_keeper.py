import math

import pytest

from loopplan import AuditFailed
from loopplan.solving import keeper as keeping
from loopplan.solving.keeper import Checkpoint, Keeper


class Clock:
    now = 0.0

    def monotonic(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(keeping, "time", clock := Clock())
    return clock


def keeper_of(saved, best=None, deadline=math.inf):
    return Keeper(lambda rank: Checkpoint({}, rank, {}), saved.append, best, deadline=deadline, seconds_to_save=1)


def offer(keeper, clock, *rank, at, takes=0):
    def draft():
        clock.now += takes
        return rank

    clock.now = at
    keeper.offer(rank, draft)
    keeper.save_if_due()


def ranks(saved):
    return [checkpoint.rank for checkpoint in saved]


def test_only_the_best_plan_is_read_back_and_only_when_a_save_is_due(clock):
    keeper = keeper_of(saved := [])
    offer(keeper, clock, 0, 90, at=1, takes=2)
    for score, at in ((70, 4), (80, 5), (75, 6)):
        offer(keeper, clock, 0, score, at=at)
    assert ranks(saved) == [(0, 90)]
    clock.now = 7
    keeper.save_if_due()
    assert ranks(saved) == [(0, 90), (0, 70)]


def test_a_later_stage_and_fewer_shortfalls_count_before_the_score(clock):
    keeper = keeper_of(saved := [])
    for at, rank in enumerate([(1, 0, 10), (0, 5, 99), (1, 0, 1), (0, 4, 200), (0, 4, 200.000001), (0, 5, 1)], 1):
        offer(keeper, clock, *rank, at=at)
    assert ranks(saved) == [(1, 0, 10), (0, 5, 99), (0, 4, 200)]


def test_an_earlier_attempts_plan_is_never_replaced_by_a_worse_one(clock):
    keeper = keeper_of(saved := [], best=Checkpoint({}, [0, 50], {}))
    offer(keeper, clock, 0, 60, at=1)
    offer(keeper, clock, 0, 40, at=2)
    assert ranks(saved) == [(0, 40)]


def test_a_draft_that_fails_its_audit_is_not_saved_and_bars_no_other(clock):
    def unsound():
        raise AuditFailed

    keeper = keeper_of(saved := [])
    keeper.offer((0, 1), unsound)
    clock.now = 1
    keeper.save_if_due()
    offer(keeper, clock, 0, 60, at=2)
    assert ranks(saved) == [(0, 60)]


def test_no_save_begins_when_the_result_needs_the_time(clock):
    offer(keeper_of(saved := [], deadline=10), clock, 0, 60, at=8)
    assert saved == []
