"""Runs the examples in the guides."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.processes import environment
from tests.support.sheets import rows_of
from tests.support.tools import tool

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.DOTALL | re.MULTILINE)


def run(command, folder, **settings):
    variables = environment(**settings) | {"NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}
    variables["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{variables['PATH']}"
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_examples_of_the_integration_guide(make_stack, tmp_path):
    tool("curl")
    stack = make_stack(workers=2)
    access = {"url": stack.url, "api_key": stack.new_key()}

    run(["sh", "-ec", "".join(blocks("integration.md", "sh"))], tmp_path, **access)
    assert json.loads((tmp_path / "result.json").read_text())["status"] == "optimal"
    assert rows_of((tmp_path / "plan.xlsx").read_bytes()) == rows_of((tmp_path / "submitted.xlsx").read_bytes())
    assert (tmp_path / "purchases.csv").read_text().startswith("partner_id,")
    assert "warnings" in json.loads((tmp_path / "warnings.json").read_text())

    printed = run([sys.executable, "-c", "".join(blocks("integration.md", "python"))], tmp_path, **access)
    assert printed.startswith("buy ")
    assert "No plan: " in printed
    assert printed.endswith(blocks("integration.md", "text")[0])


def test_the_example_of_the_erp_guide(tmp_path):
    for kind in ("bom", "stock", "orders"):
        shutil.copy(ROOT / f"tests/loopplan/erp/exports/odoo_{kind}.csv", tmp_path / f"{kind}.csv")
    run(["sh", "-ec", "".join(blocks("erp_files.md", "sh"))], tmp_path)
    assert (tmp_path / "make.csv").read_text().splitlines()[
        1
    ] == "PUMP,3,2027-01-04,2027-01-11,loopplan,Units,2027-01-11"
