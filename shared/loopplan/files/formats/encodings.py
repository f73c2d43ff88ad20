"""From the bytes of CSV files to text."""

import codecs
import re
from collections.abc import Mapping

from loopplan.files.formats.sheets import refuse
from loopplan.wording import listed, quoted

# UTF-32 comes first, because its mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGE = re.compile(r"cp\d+|iso8859-\d+|mac-\w+|koi8-\w|utf-8|utf-16.*|ascii|gb\w+|big5|shift_jis|euc_\w+")
_SAMPLE = 2**18
# Whole words outside ASCII, which no language with a Latin alphabet has.
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{3,}")
_CYRILLIC_WORD = re.compile(rb"[\xc0-\xff\xa8\xb8\xaa\xba\xaf\xbf\xb2\xb3\xab\xbb\xb9\xa0]+")
_JAPANESE = re.compile(rb"([\x81-\x83].){2}")
# Polish and Czech letters that Windows-1252 has no character for, or reads as a symbol in the middle of a word.
_CENTRAL_EUROPEAN = re.compile(rb"[\x8d\x8f\x9d]|[\xa3\xa5\xaf\xb3\xb9\xbe][a-z]|[a-z]\xbf|[a-z]{3}[\xb3\xb9]")


def decode(files: Mapping[str, bytes], code_page: str | None, setting: str) -> tuple[dict[str, str], list[str]]:
    """Each file's text, and warnings. `code_page` serves those that are not Unicode, and `setting` is its name."""
    texts = {name: text for name, raw in files.items() if (text := _unicode(name, raw)) is not None}
    legacy = {name: raw for name, raw in files.items() if name not in texts}
    warnings = []
    if legacy and not code_page:
        # One guess serves all the files, so that an id is the same in each.
        code_page = _likely_code_page(b"\n".join(raw[:_SAMPLE] for raw in legacy.values()))
        if not code_page:
            refuse(f"The text is not Unicode. Save it as UTF-8, or set {setting}.", {"sheet": next(iter(legacy))})
        warnings.append(f"The text of {listed(legacy)} was read as {code_page}. If letters look wrong, set {setting}.")
    for name, raw in legacy.items():
        texts[name] = _decoded(name, raw, _known(code_page or "", setting), f"Save it as UTF-8, or set {setting}.")
    return {name: texts[name] for name in files}, warnings


def _unicode(name: str, raw: bytes) -> str | None:
    encoding = next((encoding for mark, encoding in _MARKS.items() if raw.startswith(mark)), None)
    head = raw[:200]
    if not encoding and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding:
        return _decoded(name, raw, encoding, "The file is damaged, or mixes encodings.")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        text = raw[:_SAMPLE].decode(errors="replace")
    # A code page would garble all the sound letters of a UTF-8 file in which a few bytes went astray.
    is_damaged = len(re.findall("[^\x00-\x7f]", text)) > 3 * text.count("\ufffd")
    return _decoded(name, raw, "utf-8", "The file is damaged, or mixes encodings.") if is_damaged else None


def _decoded(name: str, raw: bytes, encoding: str, remedy: str) -> str:
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        row = raw.count(b"\n", 0, error.start) + 1
        refuse(
            f"The text is not valid {error.encoding.replace('charmap', encoding)}. {remedy}",
            {"sheet": name, "row": row},
        )


def _likely_code_page(sample: bytes) -> str | None:
    words = _FOREIGN_WORD.findall(sample)
    if sum(map(len, words)) > 0.7 * len(re.findall(rb"[\x80-\xff]", sample)):
        return "windows-1251" if all(map(_CYRILLIC_WORD.fullmatch, words)) else None
    if _JAPANESE.search(sample):
        return None
    return "windows-1250" if _CENTRAL_EUROPEAN.search(sample) else "windows-1252"


def _known(code_page: str, setting: str) -> str:
    try:
        name = codecs.lookup(code_page).name
    except (LookupError, ValueError):
        name = ""
    # Python also has codecs that are no code pages, such as zlib.
    if not _CODE_PAGE.fullmatch(name):
        refuse(f"Unknown encoding {quoted(code_page)} in {setting}. Use a name such as windows-1252.")
    return code_page
