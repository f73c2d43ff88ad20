"""Reading .xlsx workbooks.

The XML is streamed here because no library both keeps up with JSON and tells an empty cell from an error, a formula
that was never calculated, or 17 shown as 0017.
"""

import datetime
import functools
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from xml.parsers import expat

from loopplan.errors import InvalidRequest
from loopplan.files.formats.archives import Archive
from loopplan.files.formats.number_formats import BUILT_IN, Shows, reader_for
from loopplan.files.formats.sheets import BLANKS, LONGEST_CELL, NOTE, Cell, Cells, Sheet, Unreadable, refuse
from loopplan.wording import quoted

Attributes = dict[str, str]

_TRUE = ("1", "true")
_DIGITS = "0123456789"
_DEEPEST = 100
_TAGS_IN_A_CELL = 6
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_UNCALCULATED = Unreadable(
    "The formula has no stored value. Open the workbook in a spreadsheet, recalculate it and save it."
)


@functools.lru_cache(maxsize=1024)
def _local(name: str) -> str:
    return name.rpartition(":")[2]


@functools.cache
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(letters)
    return functools.reduce(lambda number, letter: 26 * number + ord(letter) - ord("A") + 1, letters, 0) - 1


def _position(reference: str) -> tuple[int, int]:
    letters = reference.rstrip(_DIGITS)
    return int(reference[len(letters) :]), _column(letters)


class _Part:
    """Handles the elements of one XML part. `take_text` gives what stood in <t> and <v> since it was last called."""

    def __init__(self) -> None:
        self.path: list[str] = []
        self._chunks: list[str] = []
        self._text = ""

    def opened(self, tag: str, attributes: Attributes) -> None:
        pass

    def closed(self, tag: str) -> None:
        pass

    def take_text(self) -> str:
        text, self._text = self._text, ""
        if "_x" in text:
            text = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text)
        return text.strip(BLANKS)

    def parse(self, chunks: Iterator[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._chunks.append
        parser.StartDoctypeDeclHandler = self._doctype
        for chunk in chunks:
            parser.Parse(chunk)
            if len(self.path) > _DEEPEST:
                raise ValueError("nested too deeply")
        parser.Parse(b"", True)

    def _start(self, name: str, attributes: Attributes) -> None:
        self.path.append(tag := _local(name))
        self._chunks.clear()
        self.opened(tag, attributes)

    def _end(self, _: str) -> None:
        tag = self.path.pop()
        # <rPh> holds a guide to pronunciation, which is no part of the text.
        if tag == "v" or (tag == "t" and self.path[-1] != "rPh"):
            self._text += "".join(self._chunks)
            if len(self._text) > 7 * LONGEST_CELL:
                raise ValueError("longer than any cell, even with every character escaped")
        else:
            self.closed(tag)

    def _doctype(self, *_: object) -> None:
        raise ValueError("No workbook declares entities, which could expand without bound.")


class _Elements(_Part):
    """The attributes of the elements at a few paths, such as `sheets/sheet`."""

    def __init__(self, *wanted: str) -> None:
        super().__init__()
        self.found: dict[str, list[Attributes]] = {path: [] for path in wanted}

    def opened(self, tag: str, attributes: Attributes) -> None:
        if (path := "/".join(self.path[1:4])) in self.found:
            self.found[path].append({_local(name): value for name, value in attributes.items()})


class _Strings(_Part):
    def __init__(self) -> None:
        super().__init__()
        self.strings: list[str] = []

    def closed(self, tag: str) -> None:
        if tag == "si":
            self.strings.append(self.take_text())


@dataclass
class _Book:
    """What the sheets of a workbook share."""

    archive: Archive
    strings: list[str]
    formats: dict[str, Shows]
    # Programs that cannot calculate store 0 for each formula, and ask the spreadsheet to recalculate on opening.
    is_uncalculated: bool


class _Worksheet(_Part):
    def __init__(self, sheet: Sheet, book: _Book) -> None:
        super().__init__()
        self._sheet, self._book = sheet, book
        self._row, self._column = 0, -1
        self._cells: Cells = {}
        self._cell: Attributes = {}
        self._is_formula = self._is_hidden = False

    def opened(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            reference = attributes.get("r")
            self._column = _column(reference.rstrip(_DIGITS)) if reference else self._column + 1
            self._cell, self._is_formula = attributes, False
        elif tag == "row":
            self._row, self._column, self._cells = int(attributes.get("r", self._row + 1)), -1, {}
            self._is_hidden = attributes.get("hidden") in _TRUE
        elif tag == "f":
            self._is_formula = True
        elif tag == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            self._sheet.merges[_position(first)] = _position(last or first)

    def closed(self, tag: str) -> None:
        if tag == "c":
            if (value := self._value(self.take_text())) != "":
                self._cells[self._column] = value
        elif tag == "row" and self._cells:
            if self._sheet.rows.setdefault(self._row, self._cells) is not self._cells:
                raise ValueError("a row appears twice")
            self._sheet.hidden_rows += self._is_hidden
            self._book.archive.allowance.spend(rows=1)

    def _value(self, text: str) -> Cell:
        kind = self._cell.get("t", "n")
        if self._is_formula and ((not text and kind != "str") or (text == "0" and self._book.is_uncalculated)):
            return _UNCALCULATED
        if not text:
            return ""
        if kind == "n":
            number = int(text) if text.isdigit() else float(text)
            shows = self._book.formats.get(self._cell.get("s", "0"))
            return shows(number) if shows else number
        if kind == "s":
            text = self._book.strings[int(text)]
            if len(text) > 100:
                # One long text, stored once and used in every cell, is a zip bomb by other means.
                self._book.archive.allowance.spend(unpacked_bytes=len(text))
        elif kind == "b":
            return text in _TRUE
        elif kind == "e":
            return Unreadable(f"The cell shows the error {quoted(text)}.")
        elif kind == "d":
            return datetime.date.fromisoformat(text[:10]) if "-" in text[:5] else text
        return text


def is_workbook(archive: Archive) -> bool:
    return any(entry.filename == "_rels/.rels" for entry in archive.entries)


def read_workbook(archive: Archive) -> list[Sheet]:
    """The sheets that have cells, except for notes."""
    try:
        return [sheet for sheet in _Package(archive).sheets() if sheet.rows]
    except (LookupError, OverflowError):
        refuse(f"{archive.title} is corrupt, or is no .xlsx workbook: a part of it is missing.")


class _Package:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._entries = {entry.filename.lower(): entry for entry in archive.entries}

    def sheets(self) -> Iterator[Sheet]:
        main = dict(self._links("").values())["officeDocument"]
        if main.endswith(".bin"):
            refuse(f"{self._archive.title} is a binary workbook (.xlsb). Save it as .xlsx.")
        links = self._links(main)
        parts = dict(links.values())
        about = self._elements(main, "sheets/sheet", "workbookPr", "calcPr")
        is_1904 = any(each.get("date1904") in _TRUE for each in about["workbookPr"])
        epoch = datetime.date(1904, 1, 1) if is_1904 else Sheet.epoch
        strings = _Strings()
        if "sharedStrings" in parts:
            self._parse(parts["sharedStrings"], strings)
        formats = self._formats(parts["styles"], epoch) if "styles" in parts else {}
        is_uncalculated = any(each.get("fullCalcOnLoad") in _TRUE for each in about["calcPr"])
        book = _Book(self._archive, strings.strings, formats, is_uncalculated)
        for listed in about["sheets/sheet"]:
            kind, part = links[listed["id"]]
            name = listed["name"].strip(BLANKS)[:100]
            if kind == "worksheet" and not name.startswith(NOTE):
                sheet = Sheet(name, hidden=listed.get("state", "visible") != "visible", epoch=epoch)
                self._parse(part, _Worksheet(sheet, book))
                yield sheet

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to, by the link's id."""
        folder, name = posixpath.split(part)
        links = self._elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")["Relationship"]
        return {
            link["Id"]: (
                posixpath.basename(link["Type"]),
                posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/"),
            )
            for link in links
        }

    def _formats(self, part: str, epoch: datetime.date) -> dict[str, Shows]:
        """How to read a number, by the index of its cell's style."""
        styles = self._elements(part, "numFmts/numFmt", "cellXfs/xf")
        codes = {str(number): code for number, code in BUILT_IN.items()}
        codes |= {each["numFmtId"]: each["formatCode"][:255] for each in styles["numFmts/numFmt"]}
        readers = {number: reader_for(code, epoch) for number, code in codes.items()}
        by_style = enumerate(readers.get(style.get("numFmtId", "")) for style in styles["cellXfs/xf"])
        return {str(index): reader for index, reader in by_style if reader}

    def _elements(self, part: str, *wanted: str) -> dict[str, list[Attributes]]:
        self._parse(part, elements := _Elements(*wanted))
        return elements.found

    def _parse(self, part: str, handler: _Part) -> None:
        entry = self._entries[part.lower()]
        self._weigh(entry)
        try:
            handler.parse(self._archive.chunks(entry))
        except InvalidRequest:
            raise
        except (expat.ExpatError, ValueError):
            refuse(f"{self._archive.title} is corrupt: its part {quoted(entry.filename)} is malformed.")

    def _weigh(self, entry: zipfile.ZipInfo) -> None:
        """Unpacking and counting are far quicker than parsing, so a part past a limit is refused first."""
        self._archive.reserve(entry)
        for chunk in self._archive.chunks(entry):
            self._archive.allowance.spend(cells=max(chunk.count(b"<c "), chunk.count(b"<") // _TAGS_IN_A_CELL))
