"""From a file of any kind to a request. The content tells the kind, since names and media types are often wrong."""

import io
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from loopplan.files.formats.archives import Archive
from loopplan.files.formats.delimited import read_csv
from loopplan.files.formats.encodings import decode
from loopplan.files.formats.sheets import BLANKS, NOTE, Allowance, Sheet, folded, refuse
from loopplan.files.formats.xlsx import is_workbook, read_workbook
from loopplan.files.layout import ENCODING, SETTINGS, headings, sheet_names
from loopplan.files.reading.document import read_sheets, read_some_sheets
from loopplan.schema.documents import parse_json
from loopplan.schema.limits import DEFAULT_LIMITS, Limits
from loopplan.wording import listed, quoted

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
ZIP = "application/zip"
MEDIA_TYPES = (XLSX, ZIP, "application/x-zip-compressed", "application/vnd.ms-excel", "application/octet-stream")

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
# What operating systems and open spreadsheets leave in a folder.
_LITTER = re.compile(r"(^|/)(__MACOSX/|\.(?!\.?/)|~\$|thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
# This one setting is needed before the settings can be read.
_CODE_PAGE = re.compile(rb'(?im)^\W{0,9}file[._ ]encoding[ "]*[,;\t|][ "]*([\w-]+)')


def read_upload(raw: bytes, name: str = "", media_type: str = "", limits: Limits = DEFAULT_LIMITS) -> object:
    """The request in a JSON file, a workbook or a zip of CSV files, not yet checked.

    Give this very object to `read_request`, and each fault will name its sheet, row and column.
    """
    found = _sheets_in(raw, name, media_type, limits)
    return read_sheets(*found, limits) if found else parse_json(raw, limits)


def read_path(path: Path, limits: Limits = DEFAULT_LIMITS) -> object:
    """As `read_upload`, for a file or a folder of CSV files."""
    return read_upload(_content(path, limits), path.name, limits=limits)


def read_part(path: Path, model: str, limits: Limits = DEFAULT_LIMITS) -> object:
    """As `read_path`, for part of a request of this model: no sheet, setting or column is required."""
    raw = _content(path, limits)
    found = _sheets_in(raw, path.name, "", limits)
    return read_some_sheets(*found, model) if found else parse_json(raw, limits)


def _content(path: Path, limits: Limits) -> bytes:
    return zipped(path, limits) if path.is_dir() else path.read_bytes()


def _sheets_in(raw: bytes, name: str, media_type: str, limits: Limits) -> tuple[list[Sheet], list[str]] | None:
    """The sheets and warnings about them, or None for what must be JSON."""
    archive = open_archive(raw, name, media_type, Allowance(limits))
    if archive and is_workbook(archive):
        return read_workbook(archive), []
    if archive:
        entries = {index: entry.filename.replace("\\", "/") for index, entry in enumerate(archive.entries)}
        wanted, warnings = _sorted_out(list(entries.values()))
        tables = {name: archive.entries[index] for index, name in entries.items() if name in wanted}
        archive.reserve(*tables.values())
        files = {name: b"".join(archive.chunks(entry)) for name, entry in tables.items()}
        return _read_csv_files(files, warnings, archive.allowance)
    if name.lower().endswith((".csv", ".tsv")) or media_type == "text/csv":
        refuse(f"One CSV file is one table. Give a folder or a .zip with {SETTINGS}.csv and a file for each table.")
    return None


def zipped(folder: Path, limits: Limits = DEFAULT_LIMITS) -> bytes:
    """The tables in a folder. Other files go by their names alone, so that they are mentioned but not sent."""
    paths = {path.name: path for path in sorted(folder.iterdir()) if path.is_file()}
    wanted, _ = _sorted_out(list(paths))
    Allowance(limits).spend(unpacked_bytes=sum(paths[name].stat().st_size for name in wanted))
    raw = io.BytesIO()
    with zipfile.ZipFile(raw, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, path in paths.items():
            archive.writestr(name.encode(errors="replace").decode(), path.read_bytes() if name in wanted else b"")
    return raw.getvalue()


def open_archive(raw: bytes, name: str, media_type: str, allowance: Allowance) -> Archive | None:
    """The file as a zip, if it is one or claims to be. Spreadsheets of other formats are refused."""
    title = f"The file {quoted(name)}" if name else "The file"
    if raw.startswith(_OLD_OFFICE):
        refuse(f"{title} is an old .xls workbook, or has a password. Save it as .xlsx without one.")
    if b"mimetypeapplication/vnd.oasis.opendocument" in raw[:100]:
        refuse(f"{title} is an OpenDocument file. Save it as .xlsx.")
    is_claimed = name.lower().endswith((".xlsx", ".xlsm", ".zip")) or media_type in (XLSX, ZIP)
    return Archive(raw, title, allowance) if raw.startswith((b"PK\x03\x04", b"PK\x05\x06")) or is_claimed else None


def _table_name(file: str) -> str:
    return PurePosixPath(file).stem.strip(BLANKS)[:100]


def _sorted_out(files: list[str]) -> tuple[set[str], list[str]]:
    """The files that are tables, and a warning about the others."""
    tables, others = set(), []
    for file in files:
        suffix, is_known = PurePosixPath(file).suffix.lower(), folded(_table_name(file)) in sheet_names()
        if _LITTER.search(file) or _table_name(file).startswith(NOTE):
            continue
        if file in tables:
            refuse(f"The zip holds two files called {quoted(file)}.")
        if suffix in (".csv", ".tsv") or (is_known and suffix == ".txt"):
            tables.add(file)
        else:
            others.append(file)
    read = {folded(_table_name(file)) for file in tables}
    for file in others:
        if folded(_table_name(file)) in sheet_names() - read:
            refuse(f"{quoted(file)} is named like a table, but is not CSV. Save it as CSV, or rename it.")
    names = [*map(quoted, others[:5]), *([f"{len(others) - 5:,} more"] if others[5:] else [])]
    return tables, [f"Only CSV files are read, so not {listed(names)}."] if others else []


def _read_csv_files(
    files: Mapping[str, bytes], warnings: list[str], allowance: Allowance
) -> tuple[list[Sheet], list[str]]:
    settings = b"".join(raw for file, raw in files.items() if folded(_table_name(file)) == SETTINGS)
    code_page = _CODE_PAGE.search(settings[:100_000].replace(b"\0", b""))
    texts, guesses = decode(files, code_page[1].decode() if code_page else None, ENCODING)
    sheets = [read_csv(_table_name(file), text, headings(), allowance) for file, text in texts.items()]
    empty = [f"The file {sheet.name} is empty, without even a header." for sheet in sheets if not sheet.rows]
    return [sheet for sheet in sheets if sheet.rows], warnings + guesses + empty
