"""Table 2 and the type-1 column of Table 3 are among the cases. This is the type-2 column."""

import pytest

import loopplan
from tests.support.cases import case

# From the paper's alpha 1 down to 0. It misprints the second entry as 1,449,223.49.
TYPE_2_COSTS = [
    *(1_446_772.86, 1_453_812.88, 1_462_446.86, 1_473_734.89, 1_482_458.80, 1_488_291.57),
    *(1_511_573.54, 1_545_680.31, 1_589_162.60, 1_622_421.31, 1_649_539.96),
]


def test_the_type_2_column_of_table_3():
    given = case("closed_loop_mrp", "table3_type1")
    given["data"]["materials"][0]["recycling_loss"] = {"points": [0, 0.02, 0.1], "theta_left": 0.7, "theta_right": 0.3}
    costs = [run["objectives"]["cost"] for run in loopplan.solve(given)["runs"]]
    assert costs == pytest.approx(TYPE_2_COSTS, abs=0.05)


def test_the_bundled_example_has_a_plan_at_every_alpha():
    result = loopplan.solve(loopplan.example("closed_loop_mrp"))
    assert {run["status"] for run in result["runs"]} == {"optimal"}
    assert {order["action"] for order in result["orders"]} == {"make", "buy", "repair", "disassemble", "dispose"}
    assert result["warnings"] == []
