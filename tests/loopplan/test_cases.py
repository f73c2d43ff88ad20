import pytest

from loopplan.models import MODELS
from tests.support.cases import assert_case, names


@pytest.mark.parametrize(("model", "name"), [(model, name) for model in MODELS for name in names(model)])
def test_case_gives_its_expected_figures(model, name):
    assert_case(model, name)
