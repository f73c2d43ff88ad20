"""A stored result, parsed only as far as a page needs it."""

import json
from typing import Any

from loopplan.solving.plan import Row

_PLAN, _AFTER_PLAN = ',"plan":{', '},"orders":['
_decode = json.JSONDecoder().raw_decode


class StoredResult:
    """The plan's tables are most of a large result, so each stays text until it is asked for.

    They can be found by searching: a quotation mark within a string is escaped, and their rows are flat.
    """

    def __init__(self, text: str) -> None:
        self._text = text
        self._start, self._end = text.find(_PLAN), text.rfind(_AFTER_PLAN)
        is_split = 0 < self._start < self._end
        self.parts: dict[str, Any] = json.loads(text[: self._start] + text[self._end + 1 :] if is_split else text)

    def __getitem__(self, part: str) -> Any:
        return self.parts[part]

    def table(self, name: str) -> list[Row]:
        if "plan" in self.parts:
            return list(self["plan"].get(name, ()))
        key = f'"{name}":['
        found = self._text.find(key, self._start, self._end)
        return list(_decode(self._text, found + len(key) - 1)[0]) if found >= 0 else []
