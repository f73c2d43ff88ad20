"""The system's programs that tests use. Without one a test skips, except in CI."""

import os
import shutil
from pathlib import Path

import pytest

_ROOT = Path(__file__).parents[2]
_OWN = [_ROOT / "tests/clients/node_modules/.bin", _ROOT / ".venv/generator/bin"]
# Debian keeps servers off a user's PATH.
_DEBIAN = [Path("/usr/sbin"), *sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)]


def lacking(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def find(name):
    return shutil.which(name, path=os.pathsep.join(map(str, [*_OWN, os.environ["PATH"], *_DEBIAN])))


def tool(*names):
    """The first of these programs that is installed."""
    path = next(filter(None, map(find, names)), None)
    return path or lacking(f"{names[0]} is not installed: run .ci/install-tools, and the tests by `make test`")
