"""Streaming the XML inside a workbook, within the limits."""

import functools
import zipfile
from xml.parsers import expat

from loopplan.errors import InvalidRequest
from loopplan.files.formats.archives import Archive
from loopplan.files.formats.sheets import refuse
from loopplan.wording import quoted

Attributes = dict[str, str]

_DEEPEST = 100
_TAGS_IN_A_CELL = 6


@functools.lru_cache(maxsize=1024)
def local(name: str) -> str:
    return name.rpartition(":")[2]


class XmlPart:
    """A subclass keeps `path` as elements start and end, and takes its text from `characters`.

    It raises ValueError for what no workbook holds.
    """

    def __init__(self) -> None:
        self.path: list[str] = []
        self.characters: list[str] = []

    def start(self, name: str, attributes: Attributes) -> None:
        raise NotImplementedError

    def end(self, name: str) -> None:
        raise NotImplementedError

    def parse(self, archive: Archive, part: str) -> None:
        """Raises LookupError if there is no such part."""
        if (entry := archive.find(part)) is None:
            raise LookupError(part)
        _weigh(archive, entry)
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler = self.characters.append
        parser.StartDoctypeDeclHandler = _doctype
        try:
            for chunk in archive.chunks(entry):
                parser.Parse(chunk)
                if len(self.path) > _DEEPEST:
                    raise ValueError("nested too deeply")
            parser.Parse(b"", True)
        except InvalidRequest:
            raise
        except (expat.ExpatError, ValueError):
            refuse(f"{archive.title} is corrupt: its part {quoted(entry.filename)} is malformed.")


def _doctype(*_: object) -> None:
    raise ValueError("No workbook declares entities, which could expand without bound.")


def _weigh(archive: Archive, entry: zipfile.ZipInfo) -> None:
    """Unpacking and counting are far quicker than parsing, so a part past a limit is refused first."""
    archive.reserve(entry)
    for chunk in archive.chunks(entry):
        archive.allowance.spend(cells=max(chunk.count(b"<c "), chunk.count(b"<") // _TAGS_IN_A_CELL))
