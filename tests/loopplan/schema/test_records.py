"""Records load through a Schema, and a table's own way with sound rows gives the same."""

import dataclasses

import pytest
from marshmallow import ValidationError

import loopplan
from loopplan.errors import Fault
from loopplan.models import MODELS
from loopplan.schema.columns import amount, identifier
from loopplan.schema.records import Record, Table, faults_in, fields_of, load, tables_of

ODD_CELLS = [None, True, -1, 0, 2, 0.5, float("nan"), "", "x", [1, 2, 3], {}]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Span(Record):
    name: str = identifier("")
    from_: float = amount("", 0)
    to: float | None = amount("", 10, null_is_a_value=True)

    def faults(self):
        if self.to is not None and self.from_ > self.to:
            yield Fault(("from",), "Must not be after to.")


def outcome(read, *arguments):
    """The record with the type of each value, or the faults in their order."""
    try:
        return [(type(value), value) for value in vars(read(*arguments)).values()]
    except ValidationError as error:
        return [(fault.pointer, fault.detail) for fault in faults_in(error.messages)]


def variants(record, row):
    yield from (row, None, [row], {})
    for name in (*fields_of(record), "stranger"):
        yield {column: cell for column, cell in row.items() if column != name}
        yield from (row | {name: cell} for cell in ODD_CELLS)


def sample_rows():
    yield pytest.param(Table(Span, "", key=("name",)), {"name": "a", "from": 1}, id="spans")
    for name, model in MODELS.items():
        data = loopplan.example(name)["data"]
        for title, table in tables_of(model.data).items():
            yield from (pytest.param(table, row, id=f"{name}.{title}") for row in data.get(title, [])[:1])


@pytest.mark.parametrize(("table", "row"), list(sample_rows()))
def test_a_table_reads_any_row_as_its_schema_does(table, row):
    for variant in variants(table.row, row):
        assert outcome(table.item.read, variant) == outcome(load, table.row, variant), variant


def test_null_is_missing_unless_the_field_takes_it_as_a_value():
    assert load(Span, {"name": "a", "from": None, "to": None}) == Span(name="a", from_=0, to=None)


def test_faults_come_in_the_order_of_the_document_and_what_is_missing_last():
    assert outcome(load, Span, {"name": None, "to": -1, "form": None, "from": "x"}) == [
        ("/to", "Must be at least 0, not -1."),
        ("/form", "Unknown field 'form'. Did you mean 'from'?"),
        ("/from", "Expected a number, not the text 'x'."),
        ("/name", "This field is required."),
    ]


@pytest.mark.parametrize("stranger", ["from_", "_schema", 7])
def test_an_unknown_name_does_not_hide_a_fault_that_spans_fields(stranger):
    found = outcome(load, Span, {"name": "a", "from": 11, stranger: 1})
    assert [pointer for pointer, _ in found] == [f"/{stranger}", "/from"]
