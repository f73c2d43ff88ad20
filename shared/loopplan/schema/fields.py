"""Marshmallow fields for single values. Each reads strictly, speaks plainly and knows its JSON Schema."""

import datetime
import json
import math
import re
from collections.abc import Mapping
from dataclasses import MISSING
from typing import Any

from marshmallow import ValidationError, fields

from loopplan.fuzzy.numbers import Fuzzy, Points, Role
from loopplan.wording import quoted, unknown

JsonSchema = dict[str, Any]
REQUIRED = "This field is required."

# NUL and lone surrogates pass through JSON but not through databases or UTF-8.
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


class Field(fields.Field[Any]):
    """A field with a meaning. Without a default it is required."""

    def __init__(self, meaning: str, default: Any = MISSING, *, absent: str | None = None) -> None:
        super().__init__(required=default is MISSING, error_messages={"required": REQUIRED})
        self.meaning = meaning
        self.default = default
        self.absent = absent  # what leaving it out means, where no default value can say it

    def read(self, value: Any) -> Any:
        raise NotImplementedError

    def shape(self) -> JsonSchema:
        raise NotImplementedError

    @property
    def shown_default(self) -> str | float | bool | None:
        is_plain = isinstance(self.default, str | int | float) and self.default != math.inf
        return self.default if is_plain else None

    def json_schema(self) -> JsonSchema:
        schema = {**self.shape(), "description": self.meaning}
        if self.shown_default is not None:
            schema["default"] = self.shown_default
        if not self.required:
            types = schema["type"]
            schema["type"] = [*types, "null"] if isinstance(types, list) else [types, "null"]
            if "enum" in schema:
                schema["enum"] = [*schema["enum"], None]
        return schema

    def _deserialize(self, value: Any, attr: str | None, data: Mapping[str, Any] | None, **kwargs: Any) -> Any:
        return self.read(value)


def expected(what: str, value: object) -> ValidationError:
    match value:
        case dict():
            found = "an object"
        case list():
            found = "a list"
        case bool() | None:
            found = json.dumps(value)
        case str():
            found = f"the text {quoted(value)}"
        case _:
            found = quoted(value)
    return ValidationError(f"Expected {what}, not {found}.")


class Text(Field):
    def __init__(
        self,
        meaning: str,
        default: Any = MISSING,
        *,
        longest: int = 200,
        may_be_empty: bool = False,
        absent: str | None = None,
    ) -> None:
        super().__init__(meaning, default, absent=absent)
        self.longest = longest
        self.may_be_empty = may_be_empty

    def read(self, value: Any) -> str:
        if not isinstance(value, str):
            raise expected("text in quotes", value)
        if not (value or self.may_be_empty):
            raise ValidationError("Must not be empty.")
        if len(value) > self.longest:
            raise ValidationError(f"Must be at most {self.longest} characters long.")
        if _UNSTORABLE.search(value):
            raise ValidationError("Holds a character that is not text (NUL or a lone surrogate).")
        return value

    def shape(self) -> JsonSchema:
        return {"type": "string", "minLength": 0 if self.may_be_empty else 1, "maxLength": self.longest}


class Choice(Field):
    def __init__(self, meaning: str, default: Any = MISSING, *, choices: tuple[str, ...], absent: str | None = None):
        super().__init__(meaning, default, absent=absent)
        self.choices = choices

    def read(self, value: Any) -> str:
        if not isinstance(value, str):
            raise expected("one of " + ", ".join(self.choices), value)
        if value not in self.choices:
            raise ValidationError(unknown(self.name or "value", value, self.choices))
        return value

    def shape(self) -> JsonSchema:
        return {"type": "string", "enum": list(self.choices)}


class Flag(Field):
    def read(self, value: Any) -> bool:
        if not isinstance(value, bool):
            raise expected("true or false", value)
        return value

    def shape(self) -> JsonSchema:
        return {"type": "boolean"}


class Date(Field):
    def read(self, value: Any) -> datetime.date:
        if not isinstance(value, str) or not re.fullmatch(r"\d{4}-\d\d-\d\d", value):
            raise expected("a date such as '2027-01-31'", value)
        try:
            return datetime.date.fromisoformat(value)
        except ValueError:
            raise ValidationError(f"There is no date {quoted(value)}.") from None

    def shape(self) -> JsonSchema:
        return {"type": "string", "format": "date"}


class Number(Field):
    """A finite number in a range. `above` and `below` shut out that end of the range itself."""

    def __init__(
        self,
        meaning: str,
        default: Any = MISSING,
        *,
        least: float = 0,
        most: float = 1e9,
        above: bool = False,
        below: bool = False,
        whole: bool = False,
        fuzzy: Role | None = None,
        absent: str | None = None,
        null_is_a_value: bool = False,
    ) -> None:
        super().__init__(meaning, default, absent=absent)
        self.least, self.most, self.above, self.below = least, most, above, below
        self.whole, self.fuzzy = whole, fuzzy
        self.allow_none = null_is_a_value

    def read(self, value: Any) -> float:
        if type(value) in (int, float) and self.least + 1e-6 < value < self.most - 1e-6 and not self.whole:
            return float(value)  # nearly every number of a request, so it is spared the checks below
        if not isinstance(value, list | dict):
            return self._point(value)
        if self.fuzzy is None:
            raise ValidationError("Expected one number: this field cannot be uncertain.")
        thetas = None
        if isinstance(value, dict):
            value, thetas = _type_2(value)
        if len(value) not in (3, 4):
            raise ValidationError(f"An uncertain number has 3 or 4 points, not {len(value)}.")
        given = [self._point(point) for point in value]
        if given != sorted(given):
            raise ValidationError(f"The points {value} are out of order: give them from lowest to highest.")
        points = Points(given[0], given[1], given[-2], given[-1])
        return points.lowest if points.lowest == points.highest else Fuzzy(points, self.fuzzy, thetas)

    def _point(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise expected("a whole number" if self.whole else "a number", value)
        if isinstance(value, float) and not math.isfinite(value):
            raise ValidationError(f"Expected a finite number, not {json.dumps(value)}.")
        if not self.least < value < self.most:
            self._check_ends(value)
        # The solver divides by such figures, and takes what is much smaller than a millionth for zero.
        if (self.above and value - self.least < 0.999e-6) or (self.below and self.most - value < 0.999e-6):
            raise ValidationError(f"{value} is too close to the end of its range to solve soundly.")
        if self.whole and value != int(value):
            raise ValidationError(f"Expected a whole number, not {value}.")
        return int(value) if self.whole else float(value)

    def _check_ends(self, value: float) -> None:
        if abs(value) > self.most >= 1e9:
            hint = " Leave it out for no limit." if self.default == math.inf else " Use a larger unit."
            raise ValidationError(f"Too large to solve soundly: the limit is {self.most:,.0f}.{hint}")
        if value < self.least or (self.above and value == self.least):
            raise ValidationError(f"Must be {'above' if self.above else 'at least'} {self.least:g}, not {value}.")
        if value > self.most or (self.below and value == self.most):
            raise ValidationError(f"Must be {'below' if self.below else 'at most'} {self.most:g}, not {quoted(value)}.")

    def shape(self) -> JsonSchema:
        kind = "integer" if self.whole else "number"
        point = {
            "type": kind,
            "exclusiveMinimum" if self.above else "minimum": self.least,
            "exclusiveMaximum" if self.below else "maximum": self.most,
        }
        if self.fuzzy is None:
            return point
        theta = _THETA.shape()
        triangle = {"type": "array", "items": point, "minItems": 3, "maxItems": 3}
        # Each keyword binds only values of its own type, so one schema holds all four forms.
        return point | {
            "type": [kind, "array", "object"],
            "items": point,
            "minItems": 3,
            "maxItems": 4,
            "properties": {"points": triangle, "theta_left": theta, "theta_right": theta},
            "required": ["points", "theta_left", "theta_right"],
            "additionalProperties": False,
            "x-adverse": "high" if self.fuzzy.high_is_adverse else "low",
        }


class Period(Number):
    """A period of the horizon. Under a calendar a row may give a date in its place."""

    def __init__(self, meaning: str, default: Any = MISSING, *, absent: str | None = None) -> None:
        super().__init__(meaning, default, least=1, whole=True, absent=absent)


_THETA = Number("", most=1)


def _type_2(value: dict[Any, Any]) -> tuple[list[Any], tuple[float, float]]:
    names = ("points", "theta_left", "theta_right")
    faults = {str(name): [unknown("field", name, names)] for name in value if name not in names}
    faults |= {name: ["A type-2 number needs this field."] for name in names if value.get(name) is None}
    if "points" not in faults and not (isinstance(value["points"], list) and len(value["points"]) == 3):
        faults["points"] = ["A type-2 number has 3 points: lowest, most likely and highest."]
    for name in names[1:]:
        try:
            _THETA.read(value.get(name))
        except ValidationError as error:
            faults.setdefault(name, [str(error)])
    if faults:
        raise ValidationError(faults)
    return value["points"], (value["theta_left"], value["theta_right"])


class Metadata(Field):
    """The caller's own object, returned untouched."""

    LONGEST = 16_384

    def read(self, value: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise expected("an object", value)
        try:
            text = json.dumps(value, allow_nan=False, ensure_ascii=False).encode()
        except (TypeError, ValueError):
            raise ValidationError("Must hold plain JSON only: text, finite numbers, lists and objects.") from None
        if len(text) > self.LONGEST:
            raise ValidationError(f"Must be at most {self.LONGEST:,} bytes of JSON.")
        return value

    def shape(self) -> JsonSchema:
        return {"type": "object"}
