"""A folder or a zip with a CSV file for each table."""

import io
import re
import zipfile
from collections.abc import Collection
from pathlib import Path, PurePosixPath

from loopplan.files.formats.archives import Archive, path_of
from loopplan.files.formats.delimited import read_csv
from loopplan.files.formats.encodings import decode
from loopplan.files.formats.sheets import NOTE, Allowance, Sheet, folded, refuse, sheet_name
from loopplan.files.layout import ENCODING, SETTINGS
from loopplan.files.reading.synonyms import headings, sheet_names
from loopplan.schema.limits import DEFAULT_LIMITS, Limits
from loopplan.wording import listed, quoted

# What operating systems and open spreadsheets leave in a folder.
_LITTER = re.compile(r"(^|/)(__MACOSX/|\.(?!\.?/)|~\$|thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
# This one setting is needed before the settings can be read.
_CODE_PAGE = re.compile(rb'(?im)^\W{0,9}file[._ ]encoding[ "]*[,;\t|][ "]*([\w-]+)')
# A spreadsheet that saves every sheet puts the workbook's name first: book-settings.csv.
_BOOK = re.compile(rf"(.*[-_ .]){SETTINGS}", re.IGNORECASE)


class _Listing:
    """Sorts files by their paths. `tables` gives the name of the sheet that each of those stands for."""

    def __init__(self, files: Collection[str]) -> None:
        self.tables: dict[str, str] = {}
        self.notes: list[str] = []
        self._others: list[str] = []
        files = [file for file in files if not _LITTER.search(file)]
        self._book = _book_of([PurePosixPath(file).stem for file in files if _is_csv(file)])
        for file in files:
            name = self._name(file)
            if name.startswith(NOTE):
                self.notes.append(name)
            elif file in self.tables:
                refuse(f"The zip holds two files called {quoted(file)}.")
            elif _is_csv(file) or (folded(name) in sheet_names() and file.lower().endswith(".txt")):
                self.tables[file] = name
            else:
                self._others.append(file)
        unread = sheet_names() - set(map(folded, self.tables.values()))
        for file in (file for file in self._others if folded(self._name(file)) in unread):
            refuse(f"{quoted(file)} is named like a table, but is not CSV. Save it as CSV, or rename it.")

    def warnings(self) -> list[str]:
        others = self._others
        names = [*map(quoted, others[:5]), *([f"{len(others) - 5:,} more"] if others[5:] else [])]
        return [
            *([f"The files were named after their tables without {quoted(self._book)}."] if self._book else []),
            *([f"Only CSV files are read, so not {listed(names)}."] if others else []),
        ]

    def _name(self, file: str) -> str:
        return sheet_name(PurePosixPath(file).stem.removeprefix(self._book))


def _is_csv(file: str) -> bool:
    return file.lower().endswith((".csv", ".tsv"))


def _book_of(names: list[str]) -> str:
    books = [match[1] for name in names if not name.startswith(NOTE) and (match := _BOOK.fullmatch(name))]
    if SETTINGS in map(folded, names):
        return ""
    if len(set(books)) > 1:
        refuse(f"These are the sheets of several workbooks: {listed(map(quoted, books[:5]))}. Keep those of one.")
    return next(iter(books), "")


def read_csv_set(archive: Archive) -> tuple[list[Sheet], list[str]]:
    """The sheets, and warnings about them. A note comes without its cells."""
    listing = _Listing([path_of(entry) for entry in archive.entries])
    entries = {path_of(entry): entry for entry in archive.entries if path_of(entry) in listing.tables}
    archive.reserve(*entries.values())
    files = {file: b"".join(archive.chunks(entry)) for file, entry in entries.items()}
    settings = b"".join(raw for file, raw in files.items() if folded(listing.tables[file]) == SETTINGS)
    code_page = _CODE_PAGE.search(settings[:100_000].replace(b"\0", b""))
    texts, guesses = decode(files, code_page[1].decode() if code_page else None, ENCODING)
    sheets = [read_csv(listing.tables[file], text, headings(), archive.allowance) for file, text in texts.items()]
    empty = [f"The file {sheet.name} is empty, without even a header." for sheet in sheets if not sheet.rows]
    return [*sheets, *map(Sheet, listing.notes)], listing.warnings() + guesses + empty


def tables_in(folder: Path) -> list[Path]:
    """The files that are read."""
    return [folder / name for name in _Listing(_names_in(folder)).tables]


def zipped(folder: Path, limits: Limits = DEFAULT_LIMITS) -> bytes:
    """The tables in a folder. Other files go by their names alone, so that they are mentioned but not sent."""
    tables = tables_in(folder)
    Allowance(limits).spend(unpacked_bytes=sum(path.stat().st_size for path in tables))
    raw = io.BytesIO()
    with zipfile.ZipFile(raw, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in _names_in(folder):
            content = (folder / name).read_bytes() if folder / name in tables else b""
            archive.writestr(name.encode(errors="replace").decode(), content)
    return raw.getvalue()


def _names_in(folder: Path) -> list[str]:
    return [path.name for path in sorted(folder.iterdir()) if path.is_file()]
