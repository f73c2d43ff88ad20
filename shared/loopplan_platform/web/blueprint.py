"""The blueprint for API routes."""

from typing import Any, NoReturn

import flask_smorest
from marshmallow import RAISE, Schema, ValidationError
from webargs.flaskparser import FlaskParser

from loopplan.wording import unknown
from loopplan_platform.web.problems import invalid_parameters


class _Parser(FlaskParser):
    # A misspelt filter that was ignored would answer with the wrong jobs.
    DEFAULT_UNKNOWN_BY_LOCATION = FlaskParser.DEFAULT_UNKNOWN_BY_LOCATION | {"query": RAISE}

    def handle_error(self, error: ValidationError, req: Any, schema: Schema, **_: Any) -> NoReturn:
        known = [field.data_key or name for name, field in schema.load_fields.items()]
        raise invalid_parameters(
            (name, _sentences(messages) if name in known else unknown("parameter", name, known))
            for by_name in error.normalized_messages().values()
            for name, messages in by_name.items()
        )


def _sentences(messages: Any) -> str:
    if isinstance(messages, str):
        return messages
    return " ".join(map(_sentences, messages.values() if isinstance(messages, dict) else messages))


class Blueprint(flask_smorest.Blueprint):
    """Its `arguments` refuses bad query parameters and headers with a problem that names each."""

    ARGUMENTS_PARSER = _Parser()
