"""The workbooks in `saved` were saved by LibreOffice 7.4, each in both formats."""

import random
from contextlib import suppress
from pathlib import Path

import pytest

import loopplan
from loopplan import Limits
from loopplan.files.reading.uploads import read_upload
from tests.support.sheets import data_of, parts_of, refusal, refusals, warnings_of, zip_of

SAVED = Path(__file__).parent / "saved"
FORMATS = pytest.mark.parametrize("suffix", ["ods", "xls"])


def saved(name):
    return (SAVED / name).read_bytes()


def edited_ods(part, old, new):
    parts = parts_of(saved("sound.ods"))
    assert old in parts[part]
    return zip_of(parts | {part: parts[part].replace(old, new)})


@FORMATS
def test_cells_mean_what_they_do_in_xlsx(suffix):
    raw = saved(f"sound.{suffix}")
    assert data_of(raw) == {
        "periods": 8,
        "products": [
            {"product": "Gehäuse  XL", "lead_time": 2, "yield": 0.95, "unit_cost": 1234.5, "bought": False},
            {"product": "0017", "lead_time": 1, "yield": 1, "unit_cost": 42, "bought": True},
            {"product": "1.10"},
        ],
        "bill_of_materials": [{"product": "Gehäuse  XL", "component": "0017", "quantity": 4}],
        "demand": [
            {"product": "Gehäuse  XL", "date": "2027-02-01", "quantity": 5},
            {"product": "Gehäuse  XL", "date": "2027-02-08", "quantity": 5},
            *[{"product": "0017", "date": "2027-02-08", "quantity": 3}] * 2,
        ],
    }
    assert "demand is hidden" in warnings_of(raw)
    assert "products has hidden or filtered rows (1)" in warnings_of(raw)


@FORMATS
def test_cells_that_could_be_misread_are_refused(suffix):
    faults = {fault.place["cell"]: fault.detail[:37] for fault in refusals(saved(f"faulty.{suffix}"))}
    assert faults == {
        "B2": "The cell shows the error '#DIV/0!'.",
        "B3": "5% is a percentage, but this is an am",
        "B4": "The spreadsheet holds a time of day o",
        "B5": "Expected a number, but the spreadshee",
        "B7": "The cell is part of a merged one, so ",
    }


@FORMATS
def test_the_limits_hold(suffix):
    assert "the cells limit of 20" in refusal(saved(f"sound.{suffix}"), limits=Limits(cells=20))


def test_repeated_rows_are_counted_before_they_are_made():
    raw = edited_ods("content.xml", b"<table:table-row ", b'<table:table-row rows:number-rows-repeated="9999999" ')
    assert "the rows limit" in refusal(raw)


def test_a_password_and_a_web_page_are_named():
    raw = edited_ods("META-INF/manifest.xml", b"</manifest:manifest>", b"<m:encryption-data/></manifest:manifest>")
    assert "protected by a password" in refusal(raw)
    assert "holds a web page" in refusal(b"<html><table>", name="export.xls")


def test_damage_is_a_fault_and_never_a_crash():
    draw, outcomes, parts = random.Random(1), set(), parts_of(saved("sound.ods"))
    for is_ods in [True, False] * 30:
        damaged = bytearray(parts["content.xml"] if is_ods else saved("sound.xls"))
        for _ in range(3):
            damaged[draw.randrange(len(damaged))] = draw.choice(b"09-\x00\x01\xff")
        outcome = "refused"
        with suppress(loopplan.InvalidRequest):
            loopplan.validate(read_upload(zip_of(parts | {"content.xml": damaged}) if is_ods else bytes(damaged)))
            outcome = "read"
        outcomes.add(outcome)
    assert outcomes == {"read", "refused"}
