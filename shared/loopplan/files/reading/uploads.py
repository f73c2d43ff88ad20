"""From a file of any kind to a request. The content tells the kind, since names and media types are often wrong."""

from pathlib import Path

from loopplan.files.formats.archives import Archive
from loopplan.files.formats.ods import is_open_document, read_ods
from loopplan.files.formats.sheets import Allowance, Sheet, refuse
from loopplan.files.formats.xlsx import is_workbook, read_xlsx
from loopplan.files.layout import SETTINGS
from loopplan.files.reading.csv_sets import read_csv_set
from loopplan.files.reading.csv_sets import zipped as zipped
from loopplan.files.reading.document import read_sheets, read_some_sheets
from loopplan.schema.documents import parse_json
from loopplan.schema.limits import DEFAULT_LIMITS, Limits
from loopplan.wording import quoted

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
ODS = "application/vnd.oasis.opendocument.spreadsheet"
ZIP = "application/zip"
MEDIA_TYPES = (XLSX, ODS, ZIP, "application/x-zip-compressed", "application/vnd.ms-excel", "application/octet-stream")

# An .xls workbook, or one of any age with a password.
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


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
    return read_some_sheets(*found, model, limits) if found else parse_json(raw, limits)


def _content(path: Path, limits: Limits) -> bytes:
    return zipped(path, limits) if path.is_dir() else path.read_bytes()


def read_workbook(raw: bytes, name: str, allowance: Allowance) -> list[Sheet] | None:
    """The sheets of a workbook in any of the formats, or None for a file that is none."""
    archive = _archive(raw, name, "", allowance)
    return _workbook(raw, name, archive, allowance) or (read_xlsx(archive) if archive else None)


def _sheets_in(raw: bytes, name: str, media_type: str, limits: Limits) -> tuple[list[Sheet], list[str]] | None:
    """The sheets and warnings about them, or None for what must be JSON."""
    allowance = Allowance(limits)
    archive = _archive(raw, name, media_type, allowance)
    if (sheets := _workbook(raw, name, archive, allowance)) is not None:
        return sheets, []
    if archive:
        return read_csv_set(archive)
    if name.lower().endswith((".csv", ".tsv")) or media_type == "text/csv":
        refuse(f"One CSV file is one table. Give a folder or a .zip with {SETTINGS}.csv and a file for each table.")
    if name.lower().endswith((".xls", ".fods")) and not raw.lstrip().startswith(b"{"):
        refuse(f"{_title(name)} holds a web page, XML or text, and no workbook. Open it and save it as .xlsx.")
    return None


def _workbook(raw: bytes, name: str, archive: Archive | None, allowance: Allowance) -> list[Sheet] | None:
    if raw.startswith(_OLD_OFFICE):
        # Its libraries are loaded only when they are needed, so that commands start quickly.
        from loopplan.files.formats.xls import read_xls

        return read_xls(raw, _title(name), allowance)
    if archive and is_open_document(archive):
        return read_ods(archive)
    return read_xlsx(archive) if archive and is_workbook(archive) else None


def _archive(raw: bytes, name: str, media_type: str, allowance: Allowance) -> Archive | None:
    is_claimed = name.lower().endswith((".xlsx", ".xlsm", ".ods", ".zip")) or media_type in (XLSX, ODS, ZIP)
    is_zip = raw.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    is_archive = is_zip or (is_claimed and not raw.startswith(_OLD_OFFICE))
    return Archive(raw, _title(name), allowance) if is_archive else None


def _title(name: str) -> str:
    return f"The file {quoted(name)}" if name else "The file"
