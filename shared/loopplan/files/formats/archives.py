"""Zip files, which workbooks are too."""

import io
import lzma
import struct
import zipfile
import zlib
from collections.abc import Iterator

from loopplan.files.formats.sheets import Allowance, refuse
from loopplan.wording import quoted

_MOST_ENTRIES = 10_000
_CHUNK = 2**16
# zipfile has no one exception for a damaged archive.
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error, EOFError, OSError, ValueError, RuntimeError)


def path_of(entry: zipfile.ZipInfo) -> str:
    """Some programs write the paths of Windows, or start at the root."""
    return entry.filename.replace("\\", "/").removeprefix("./").lstrip("/")


class Archive:
    def __init__(self, raw: bytes, title: str, allowance: Allowance) -> None:
        self.title = title
        self.allowance = allowance
        if raw.count(b"PK\x01\x02") > _MOST_ENTRIES:
            refuse(f"{title} holds more than {_MOST_ENTRIES:,} files.")
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(raw))
        except _DAMAGE:
            refuse(f"{title} is corrupt or cut short: it cannot be opened as a workbook or a zip file.")
        self.entries = [entry for entry in self._zip.infolist() if entry.filename[-1:] not in ("/", "\\", "")]
        self._by_path = {path_of(entry).lower(): entry for entry in self.entries}

    def find(self, path: str) -> zipfile.ZipInfo | None:
        return self._by_path.get(path.lower())

    def chunks(self, entry: zipfile.ZipInfo) -> Iterator[bytes]:
        if entry.flag_bits & 1:
            refuse(f"{self.title} is protected by a password. Save it without one.")
        # zipfile unpacks the other methods in steps of any size, which the limit could not stop.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            refuse(f"{self.title} uses an unusual kind of compression. Zip it again with the default one.")
        try:
            with self._zip.open(entry) as stream:
                while chunk := stream.read(_CHUNK):
                    yield chunk
        except _DAMAGE:
            refuse(f"{self.title} is corrupt: its part {quoted(entry.filename)} cannot be unpacked.")

    def reserve(self, *entries: zipfile.ZipInfo) -> None:
        """Count entries against the limit before they are unpacked. zipfile never yields more than they declare."""
        self.allowance.spend(unpacked_bytes=sum(entry.file_size for entry in entries))
