import pytest

from loopplan.figures import tidy
from loopplan.fuzzy.curves import Curve
from loopplan.fuzzy.numbers import HIGH_IS_ADVERSE, LOW_IS_ADVERSE, add_up, adverse, at_caution, cut, favourable, likely
from loopplan.schema.fields import Number
from loopplan.solving.ledger import is_free

TYPE_2 = {"points": [0, 20, 100], "theta_left": 0.7, "theta_right": 0.3}


def fuzzy(given, role=HIGH_IS_ADVERSE):
    return Number("", fuzzy=role).read(given)


@pytest.mark.parametrize(("given", "value"), [(20, 20), ([0, 20, 100], 20), ([95, 99, 101, 105], 100), (TYPE_2, 20)])
def test_each_form_has_a_most_likely_value(given, value):
    assert fuzzy(given) == likely(fuzzy(given)) == value


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ([0, 20, 100], [10, 20, 35, 45, 55, 60]),
        (TYPE_2, [0, 7.5472, 20, 48.0702, 86.4407, 100]),
        ([90, 100, 104, 120], [95, 98.4, 103.5, 106.9, 110.3, 112]),
    ],
)
def test_caution_moves_a_number_towards_its_adverse_end(given, values):
    for alpha, value in zip([0, 0.2, 0.5, 0.7, 0.9, 1], values, strict=True):
        assert at_caution(fuzzy(given), alpha) == pytest.approx(value, abs=1e-4)
        assert at_caution(fuzzy(given, LOW_IS_ADVERSE), 1 - alpha) == pytest.approx(value, abs=1e-4)


def test_the_ends_of_a_number_follow_its_role():
    cost, price = fuzzy([1, 2, 4]), fuzzy([1, 2, 4], LOW_IS_ADVERSE)
    assert (adverse(cost), favourable(cost), adverse(price), favourable(price)) == (4, 1, 1, 4)
    assert cut(cost, 0.5) == (1.5, 3)


def test_a_sum_adds_points_and_planned_values_apart():
    both = add_up([fuzzy([1, 2, 4]).at(3), 10, fuzzy([0, 1, 2, 5])])
    assert (both, both.points) == (14.5, (11, 13, 14, 19))


def test_a_price_that_is_most_likely_zero_is_not_free():
    assert is_free(fuzzy([0, 0, 0]))
    assert not is_free(fuzzy([0, 0, 5]))


def test_a_curve_runs_from_its_last_one_to_its_first_zero():
    curve = Curve.through([(0, 1), (5, 1), (8, 0.5), (14, 0.5), (18, 0), (30, 0)])
    assert (curve.best, curve.worst, curve.is_concave) == (5, 18, False)
    assert [curve.degree(value) for value in (-1, 6.5, 10, 16, 99)] == [1, 0.75, 0.5, 0.25, 0]
    assert [curve.reach(degree) for degree in (1, 0.5, 0.25)] == [5, 14, 16]


@pytest.mark.parametrize(
    ("shape", "steepness", "at_three_tenths", "is_concave"),
    [
        ("linear", 1, 0.7, True),
        ("exponential", 2, 0.4782, False),
        ("exponential", -2, 0.8713, True),
        ("hyperbolic", 6, 0.9189, False),
    ],
)
def test_shapes(shape, steepness, at_three_tenths, is_concave):
    curve = Curve.shaped(100, 200, shape, steepness)
    assert (curve.degree(130), curve.is_concave) == (pytest.approx(at_three_tenths, abs=1e-4), is_concave)


@pytest.mark.parametrize(
    ("noisy", "shown"), [(24.9999999997, "25"), (-1e-12, "0"), (0.1 + 0.2, "0.3"), (2e-6, "2e-06")]
)
def test_figures_lose_their_noise_and_nothing_else(noisy, shown):
    assert repr(tidy(noisy)) == shown
