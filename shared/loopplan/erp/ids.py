"""Ids in a request that carry the id of a record in the ERP's database, as in `Bracket [id 12]`."""

import re

_WITH_ID = re.compile(r"(?:.* )?\[id (\d+)\]", re.DOTALL)


def with_database_id(label: str, id_: int | str) -> str:
    return f"{label} [id {id_}]".strip()


def database_id_in(item: object) -> int | None:
    return int(match[1]) if (match := _WITH_ID.fullmatch(str(item))) else None
