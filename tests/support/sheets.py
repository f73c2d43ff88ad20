"""Requests as people save them: zips of CSV files, and workbooks written by another library than ours."""

import io
import zipfile

import openpyxl
import pytest

import loopplan
from loopplan.files.reading.uploads import read_upload

SETTINGS = [["key", "value"], ["model", "closed_loop_mrp"], ["data.periods", 8]]
CALENDAR = [["calendar.start", "2027-01-04"], ["calendar.period", "month"]]
WEEKS = [["calendar.start", "2027-01-04"], ["calendar.period", "week"]]


def zip_of(files):
    raw = io.BytesIO()
    with zipfile.ZipFile(raw, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return raw.getvalue()


def csv_set(more_settings=(), separator=",", **tables):
    """A zip with sound settings and a product A, unless `tables` replaces them. A table is text or bytes."""
    settings = "".join(f'{key}{separator}"{value}"\n' for key, value in [*SETTINGS, *more_settings])
    tables = {"settings": settings, "products": "product\nA\n"} | tables
    return zip_of({f"{name}.csv": content for name, content in tables.items()})


def workbook(edit=None, more_settings=(), **tables):
    """The same as a workbook, with tables as lists of rows. `edit` may change it before it is saved."""
    book = openpyxl.Workbook()
    for name, rows in ({"settings": [*SETTINGS, *more_settings], "products": [["product"], ["A"]]} | tables).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(raw := io.BytesIO())
    return raw.getvalue()


def parts_of(raw):
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rows_of(raw):
    """The values in each sheet of a workbook."""
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(raw))}


def data_of(raw):
    document = read_upload(raw)
    loopplan.validate(document)
    return document["data"]


def warnings_of(raw):
    return " ".join(loopplan.validate(read_upload(raw)))


def refusals(raw, **options):
    with pytest.raises(loopplan.InvalidRequest) as refusal:
        loopplan.validate(read_upload(raw, **options))
    return refusal.value.faults


def refusal(raw, **options):
    """The one fault in a file, as it is printed."""
    [fault] = refusals(raw, **options)
    return str(fault)
