"""Files that were once misread or refused, each with its right result."""

from datetime import date, timedelta
from pathlib import Path

import pytest

import loopplan
from loopplan.files.reading.uploads import read_path

FILES = Path(__file__).parents[3] / "faults/files"
PRODUCTS = [("pump", 1, 5), ("motor", 1, 3), ("bolt", 2, 100)]
DEMAND = [("pump", "2027-02-01", 10), ("motor", "2027-02-08", 4)]
MONDAYS = [str(date(2027, 1, 4) + timedelta(weeks=week)) for week in range(12)]
REFUSED = {
    "01": ["cell C2: '1,125' is ambiguous: file.decimal is '.', but '0,25' in bill_of_materials"],
    "03b": ["'03.04.2027' is ambiguous"],
    "08": ["column holding_cost, cell C2: 2% is a percentage", "column scrap, cell D2: 5% is a percentage"],
    "16": ["'dmy' for 27 February 2021 or 'ymd' for 21 February 2027"],
}
WARNED = {
    "02": "may have swapped day and month where it could: check whether 3 February 2027 was meant",
    "03a": "'1.200' was read as 1.2, as '0.01' in settings suggests",
    "10": "row 6 repeats the header",
    "11a": "read as different ones: 'Pump' and 'pump'",
    "12h": "'#Forecast' is a note, so there is no forecast",
}
READ = {
    "09": ("products", [("pump", [7, 8, 8.9]), ("motor", [1100, 1500, 1750])], "was read as 7, 8 and 8.9"),
    "11b": ("products", PRODUCTS, "Row 5 of products holds totals"),
    "12a": ("demand", [(name, day, units) for name, _, units in DEMAND for day in MONDAYS], "12 columns across"),
    "12b": ("demand", DEMAND, "'Due date' as date, 'Qty' as quantity and 'SKU' as product"),
    "12c": ("products", [("pump", 2, 5, 3, 10, "x"), ("motor", 1, 3, 2, 10, "y")], "14 days as 2 periods"),
    "12d": ("demand", DEMAND, "'Orders' was read as demand"),
    "12e": ("bill_of_materials", [("pump", "motor", 1), ("motor", "bolt", 4), ("pump", "bolt", 2)], "an indented bill"),
    "12f": ("bill_of_materials", [("pump", "bolt", 3)], "added up: row 3 to row 2"),
    "12g": ("demand", [("pump", "2027-02-01", 8), DEMAND[1]], "-2 in row 4"),
    **dict.fromkeys(["13", "14a", "14b", "14c"], ("products", PRODUCTS, "")),
    "15": ("demand", DEMAND[:1], ""),
    "17": ("products", [*PRODUCTS, ("0017", 0, 1), ("0018", 0, 1), ("0019", 0, 1)], ""),
}


def read(number):
    [path] = FILES.glob(f"{number}-*")
    document = read_path(path)
    return document["data"], " ".join(loopplan.validate(document))


@pytest.mark.parametrize("number", REFUSED)
def test_what_cannot_be_known_is_refused(number):
    with pytest.raises(loopplan.InvalidRequest) as refusal:
        read(number)
    for message, fault in zip(REFUSED[number], refusal.value.faults, strict=True):
        assert message in str(fault)


@pytest.mark.parametrize("number", WARNED)
def test_what_may_be_wrong_is_told(number):
    assert WARNED[number] in read(number)[1]


@pytest.mark.parametrize("number", READ)
def test_the_rest_is_read_and_each_guess_is_told(number):
    table, rows, warning = READ[number]
    data, warnings = read(number)
    assert [tuple(row.values()) for row in data[table]] == rows
    assert warning in warnings if warning else not warnings
