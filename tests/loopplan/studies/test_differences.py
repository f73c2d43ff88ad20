from loopplan.studies.differences import side_by_side

NO_PLAN = {"objectives": {}, "breakdown": {}, "satisfaction": None, "indicators": {}, "decisions": {}}


def result(cost, degree, policy):
    return {
        "objectives": {"cost": cost},
        "breakdown": {"cost": {"purchase": cost, "setup": 0}},
        "satisfaction": {"overall": degree, "goals": {"cost": {"degree": degree}}},
        "indicators": {},
        "decisions": {"policy": policy},
    }


def test_differences_are_from_the_first_and_null_where_there_is_no_number():
    compared = side_by_side([result(-4_000_000.1, 0.8, "push"), result(-3_999_999.8, 0.6, "pull"), NO_PLAN])
    assert compared["objectives"]["cost"]["differences"] == [0, 0.3, None]
    assert compared["objectives"]["cost"]["relative"][1] > 0
    assert compared["breakdown"]["cost"]["setup"]["relative"] == [None, None, None]
    degrees = {"values": [0.8, 0.6, None], "differences": [0, -0.2, None], "relative": [0, -0.25, None]}
    assert compared["satisfaction"] == {"overall": degrees, "goals": {"cost": degrees}}
    assert compared["decisions"]["policy"]["values"] == ["push", "pull", None]
    assert compared["decisions"]["policy"]["differences"] == [None, None, None]
