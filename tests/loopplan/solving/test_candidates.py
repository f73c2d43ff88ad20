import threading
import time

import numpy as np
import pytest

from loopplan.solving.budget import Budget, Job
from loopplan.solving.candidates import efficient


def sift(points, noise=0.0, is_stopped=False):
    deadline, stop = time.monotonic() + 600, threading.Event()
    if is_stopped:
        stop.set()
    return efficient(np.array(points, dtype=float).T, noise, Budget(Job(deadline, stop=stop), deadline))


@pytest.mark.parametrize("seed", range(10))
def test_the_efficient_candidates_are_those_that_no_other_beats_or_equals_earlier(seed):
    points = np.random.default_rng(seed).integers(0, 6, size=(60, 3))
    expected = [
        index
        for index, point in enumerate(points)
        if not any((other >= point).all() and ((other > point).any() or n < index) for n, other in enumerate(points))
    ]
    assert sift(points) == (expected, True)


def test_a_lead_within_the_noise_is_a_tie():
    assert sift([(1, 1, 1), (1, 1, 1 + 1e-10)], noise=1e-9) == ([0], True)


def test_a_stopped_sifting_keeps_only_what_it_knows_to_be_efficient():
    points = [(-1, -1, -1), *((-n, 0, 2 * n) for n in range(300))]
    assert sift(points) == (list(range(1, 301)), True)
    assert sift(points, is_stopped=True) == (list(range(201, 301)), False)
