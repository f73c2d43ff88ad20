"""Reading .xlsx workbooks.

The XML is streamed here because no library both keeps up with JSON and tells an empty cell from an error, a formula
that was never calculated, or 17 shown as 0017.
"""

import datetime
import functools
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from urllib.parse import unquote

from loopplan.files.formats.archives import Archive
from loopplan.files.formats.number_formats import BUILT_IN, EPOCH_1904, Shows, reader_for, stored_number
from loopplan.files.formats.sheets import (
    LONGEST_CELL,
    NOTE,
    UNCALCULATED,
    Cell,
    Cells,
    Sheet,
    error_cell,
    refuse,
    sheet_name,
)
from loopplan.files.formats.xml_parts import Attributes, XmlPart, local

_TRUE = ("1", "true")
_DIGITS = "0123456789"
_USUAL_MAIN_PART = "xl/workbook.xml"
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")


@functools.lru_cache(maxsize=2**15)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters := letters.strip("$").upper()):
        raise ValueError(letters)
    return functools.reduce(lambda number, letter: 26 * number + ord(letter) - ord("A") + 1, letters, 0) - 1


def _position(reference: str) -> tuple[int, int]:
    letters = reference.rstrip(_DIGITS)
    return int(reference[len(letters) :]), _column(letters)


class _Part(XmlPart):
    """Keeps the last <v> as `stored`. `take_text` gives what stood in <t> since it was last called."""

    def __init__(self) -> None:
        super().__init__()
        self.stored = self._text = ""

    def opened(self, tag: str, attributes: Attributes) -> None:
        pass

    def closed(self, tag: str) -> None:
        pass

    def take_text(self) -> str:
        text, self._text = self._text, ""
        return _unescaped(text)

    def start(self, name: str, attributes: Attributes) -> None:
        self.path.append(tag := local(name))
        self.characters.clear()
        self.opened(tag, attributes)

    def end(self, _: str) -> None:
        tag = self.path.pop()
        if tag == "v":
            self.stored = _within_a_cell("".join(self.characters))
        # <rPh> holds a guide to pronunciation, which is no part of the text.
        elif tag == "t" and self.path[-1] != "rPh":
            self._text = _within_a_cell(self._text + "".join(self.characters))
        else:
            self.closed(tag)


def _within_a_cell(text: str) -> str:
    if len(text) > 7 * LONGEST_CELL:
        raise ValueError("longer than any cell, even with every character escaped")
    return text


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text


class _Elements(_Part):
    """The attributes of the elements at a few paths, such as `sheets/sheet`, with those of their children."""

    def __init__(self, *wanted: str) -> None:
        super().__init__()
        self.found: dict[str, list[Attributes]] = {path: [] for path in wanted}

    def opened(self, tag: str, attributes: Attributes) -> None:
        if (path := "/".join(self.path[1:3])) in self.found:
            if len(self.path) <= 3:
                self.found[path].append({})
            self.found[path][-1] = {local(name): value for name, value in attributes.items()} | self.found[path][-1]


class _Strings(_Part):
    def __init__(self) -> None:
        super().__init__()
        self.strings: list[str] = []

    def closed(self, tag: str) -> None:
        if tag == "si":
            self.strings.append(self.take_text())


@dataclass
class _Book:
    """What the sheets of a workbook share. `formats` and `indents` go by the index of a cell's style."""

    archive: Archive
    strings: list[str]
    # Programs that cannot calculate store 0 for each formula, and ask the spreadsheet to recalculate on opening.
    is_uncalculated: bool
    formats: dict[str, Shows] = field(default_factory=dict)
    indents: dict[str, int] = field(default_factory=dict)


class _Worksheet(_Part):
    def __init__(self, sheet: Sheet, book: _Book) -> None:
        super().__init__()
        self._sheet, self._book = sheet, book
        self._row, self._column = 0, -1
        self._cells: Cells = {}
        self._cell: Attributes = {}
        self._is_formula = self._is_hidden = False
        self._is_numbered = True

    def opened(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            reference = attributes.get("r")
            self._column = _column(reference.rstrip(_DIGITS)) if reference else self._column + 1
            if reference and not self._is_numbered:
                self._row = _position(reference)[0]
            self._cell, self._is_formula, self.stored = attributes, False, ""
        elif tag == "row":
            self._row, self._column, self._cells = int(attributes.get("r", self._row + 1)), -1, {}
            self._is_hidden, self._is_numbered = attributes.get("hidden") in _TRUE, "r" in attributes
        elif tag == "f":
            self._is_formula = True
        elif tag == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            self._sheet.merges[_position(first)] = _position(last or first)

    def closed(self, tag: str) -> None:
        if tag == "c":
            if (value := self._value()) != "":
                self._cells[self._column] = value
        elif tag == "row" and self._cells:
            # A row may come in pieces, but no cell twice.
            if (earlier := self._sheet.rows.setdefault(self._row, self._cells)) is not self._cells:
                if not earlier.keys().isdisjoint(self._cells):
                    raise ValueError("a cell appears twice")
                earlier |= self._cells
            self._sheet.hidden_rows += self._is_hidden
            self._book.archive.allowance.spend(rows=1)
        elif tag == "sheetData":
            self._sheet.rows = dict(sorted(self._sheet.rows.items()))

    def _value(self) -> Cell:
        kind, stored = self._cell.get("t", "n"), self.stored.strip()
        # Some programs store a number beside a cell's own text, and some forget to say that it has any.
        if self._text and (inline := self.take_text()) and (kind == "inlineStr" or not stored):
            return self._trimmed(inline)
        if self._is_formula and ((not stored and kind != "str") or (stored == "0" and self._book.is_uncalculated)):
            return UNCALCULATED
        if not stored:
            return ""
        if kind == "n":
            number = stored_number(stored)
            shows = self._book.formats.get(self._cell.get("s", "0"))
            return shows(number) if shows else number
        if kind == "s":
            text = self._book.strings[int(stored)]
            if len(text) > 100:
                # One long text, stored once and used in every cell, is a zip bomb by other means.
                self._book.archive.allowance.spend(unpacked_bytes=len(text))
            return self._trimmed(text)
        if kind == "b":
            return stored.lower() in _TRUE
        if kind == "e":
            return error_cell(stored)
        if kind == "d" and "-" in stored[:5]:
            return datetime.date.fromisoformat(stored[:10])
        return self._trimmed(_unescaped(self.stored))

    def _trimmed(self, text: str) -> str:
        return self._sheet.trimmed(self._row, self._column, text, self._book.indents.get(self._cell.get("s", "0"), 0))


def is_workbook(archive: Archive) -> bool:
    return bool(archive.find("_rels/.rels") or archive.find(_USUAL_MAIN_PART))


def read_xlsx(archive: Archive) -> list[Sheet]:
    """Every sheet. A note comes without its cells."""
    try:
        return list(_Package(archive).sheets())
    except (LookupError, OverflowError):
        refuse(f"{archive.title} is corrupt, or is no .xlsx workbook: a part of it is missing.")


class _Package:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive

    def sheets(self) -> Iterator[Sheet]:
        has_links = self._archive.find("_rels/.rels")
        main = dict(self._links("").values())["officeDocument"] if has_links else _USUAL_MAIN_PART
        if main.endswith(".bin"):
            refuse(f"{self._archive.title} is a binary workbook (.xlsb). Save it as .xlsx.")
        links = self._links(main)
        # Some programs link to strings or styles that they did not write, and some forget the link.
        usual = [(kind, f"xl/{kind}.xml") for kind in ("sharedStrings", "styles")]
        parts = {kind: part for kind, part in (*usual, *links.values()) if self._archive.find(part)}
        about = self._elements(main, "sheets/sheet", "workbookPr", "calcPr")
        epoch = EPOCH_1904 if any(each.get("date1904") in _TRUE for each in about["workbookPr"]) else Sheet.epoch
        strings = _Strings()
        if "sharedStrings" in parts:
            strings.parse(self._archive, parts["sharedStrings"])
        is_uncalculated = any(each.get("fullCalcOnLoad") in _TRUE for each in about["calcPr"])
        book = _Book(self._archive, strings.strings, is_uncalculated)
        if "styles" in parts:
            self._read_styles(parts["styles"], book, epoch)
        # A module of macros is listed as a sheet that links to nothing.
        for listed in (each for each in about["sheets/sheet"] if each["id"]):
            kind, part = links[listed["id"]]
            sheet = Sheet(sheet_name(listed["name"]), hidden=listed.get("state", "visible") != "visible", epoch=epoch)
            if kind == "worksheet" and not sheet.name.startswith(NOTE):
                _Worksheet(sheet, book).parse(self._archive, part)
            yield sheet

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to, by the link's id."""
        folder, name = posixpath.split(part)
        links = self._elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")["Relationship"]
        return {link["Id"]: (posixpath.basename(link["Type"]), self._target(folder, link["Target"])) for link in links}

    def _target(self, folder: str, target: str) -> str:
        path = posixpath.normpath(posixpath.join(folder, target.replace("\\", "/"))).lstrip("/")
        return path if self._archive.find(path) else unquote(path)

    def _read_styles(self, part: str, book: _Book, epoch: datetime.date) -> None:
        styles = self._elements(part, "numFmts/numFmt", "cellXfs/xf")
        codes = {str(number): code for number, code in BUILT_IN.items()}
        codes |= {each["numFmtId"]: each.get("formatCode", "") for each in styles["numFmts/numFmt"]}
        readers = {number: reader_for(code, epoch) for number, code in codes.items()}
        for index, style in enumerate(styles["cellXfs/xf"]):
            if reader := readers.get(style.get("numFmtId", "")):
                book.formats[str(index)] = reader
            if re.fullmatch("[0-9]{1,3}", indent := style.get("indent", "")):
                book.indents[str(index)] = int(indent)

    def _elements(self, part: str, *wanted: str) -> dict[str, list[Attributes]]:
        (elements := _Elements(*wanted)).parse(self._archive, part)
        return elements.found
