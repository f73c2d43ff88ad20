import numpy as np
import pytest

from loopplan.core.futures import Sampler
from loopplan.request import read_request
from tests.support.futures import mrp


def sampler(points, correlation=0):
    data = read_request(mrp([{"product": "A"}], [("A", 1, points)] * 2)).data
    return Sampler(data, 0, correlation), [line.quantity for line in data.demand]


@pytest.mark.parametrize(("points", "mean"), [([0, 0, 9], 3), ([1, 2, 6], 3), ([0, 3, 6, 6], 11 / 3)])
def test_draws_have_the_density_of_their_points(points, mean):
    source, numbers = sampler(points)
    draws = source.draw(50_000).stacked(numbers)
    assert draws.mean() == pytest.approx(mean, abs=0.02)
    assert points[0] <= draws.min() < draws.max() <= points[-1]


@pytest.mark.parametrize("correlation", [0, 0.6, 1])
def test_correlation_joins_the_numbers_of_a_column(correlation):
    source, numbers = sampler([0, 5, 10], correlation)
    assert np.corrcoef(source.draw(20_000).stacked(numbers))[0, 1] == pytest.approx(correlation, abs=0.02)


def test_a_future_does_not_depend_on_how_many_are_drawn_at_a_time():
    (at_once, numbers), (in_turn, same) = sampler([1, 2, 6]), sampler([1, 2, 6])
    in_parts = np.hstack([in_turn.draw(count).stacked(same) for count in (3, 4)])
    assert (at_once.draw(7).stacked(numbers) == in_parts).all()
