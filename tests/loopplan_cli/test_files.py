import functools
import json
import zipfile
from pathlib import Path

import click
import httpx
import pytest
from click.testing import CliRunner

import loopplan
from loopplan_cli.main import main
from tests.support.sheets import csv_set, rows_of, workbook

EXPORTS = Path(__file__).parents[1] / "loopplan/erp/exports"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line, *more, stdin=None: CliRunner().invoke(
        main, [*line.split(), *more], stdin, catch_exceptions=False
    )


def test_a_template_solves_into_a_workbook(run):
    run("example lot_sizing --output request.xlsx")
    assert run("solve request.xlsx --output plan.xlsx").exit_code == 0
    sheets = rows_of(Path("plan.xlsx").read_bytes())
    assert sheets["summary"][0][0] == loopplan.example("lot_sizing")["name"]
    assert len(sheets["purchases"]) > 1


def test_csv_files_are_read_from_a_zip_a_folder_and_standard_input(run):
    run("example closed_loop_mrp --output request.zip")
    with zipfile.ZipFile("request.zip") as archive:
        archive.extractall("tables")
    for source in ("request.zip", "tables", "-"):
        assert "is valid" in run(f"validate {source}", stdin=Path("request.zip").read_bytes()).stdout


def test_a_fault_is_printed_with_its_cell(run):
    done = run("solve -", stdin=csv_set(demand="product,period,quantity\nA,9,5\n"))
    assert done.exit_code == 2
    assert "sheet demand, row 2, column period, cell B2: Period 9 is past the last" in done.stderr


def test_a_format_that_is_not_written_is_refused_first(run):
    done = run("solve - --output plan.csv")
    assert (done.exit_code, "writes .json or .xlsx, not .csv" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    "line",
    [
        "solve request.xlsx --output request.xlsx",
        "solve request.xlsx --output link.xlsx",
        "solve tables --output tables/products.txt",
        "submit request.xlsx --url http://localhost --output tables/../request.xlsx",
        "orders result --output result",
        "import odoo --bom result --stock request.xlsx --orders result --start 2027-01-04 --output request.xlsx",
        "erp pull odoo --url http://localhost --database d --with request.xlsx --output request.xlsx",
        "erp sync odoo --url http://localhost --database d --with request.xlsx --output link.xlsx",
    ],
)
def test_no_command_overwrites_its_input(run, line):
    files = {"request.xlsx": b"mine", "result": b"mine", "tables/products.txt": b"mine"}
    Path("tables").mkdir()
    for name, content in files.items():
        Path(name).write_bytes(content)
    Path("link.xlsx").symlink_to("request.xlsx")
    done = run(line)
    assert (done.exit_code, "would overwrite the input" in done.stderr) == (2, True)
    assert {name: Path(name).read_bytes() for name in files} == files


def test_standard_input_is_not_overwritten_either(tmp_path, monkeypatch):
    (request := tmp_path / "request.json").write_text("mine")
    with request.open() as stream:
        monkeypatch.setattr("sys.stdin", stream)
        with pytest.raises(click.BadParameter, match="would overwrite the input"):
            main(["solve", "-", "--output", str(request)], standalone_mode=False)


def test_an_example_replaces_an_example_but_not_a_filled_in_workbook(run):
    run("example lot_sizing --output request.xlsx")
    assert run("example reverse_logistics --output request.xlsx").exit_code == 0
    Path("request.xlsx").write_bytes(filled_in := workbook())
    done = run("example lot_sizing --output request.xlsx")
    assert (done.exit_code, "--force" in done.stderr, Path("request.xlsx").read_bytes()) == (2, True, filled_in)
    run("example lot_sizing --output request.xlsx --force")
    assert "model lot_sizing" in run("validate request.xlsx").stdout


def test_import_prints_the_request_and_warns_on_stderr(run):
    done = run(
        "import erpnext --start 2027-01-04",
        *(f"--{kind}={EXPORTS}/erpnext_{kind}.csv" for kind in ("bom", "stock", "orders")),
    )
    assert json.loads(done.stdout)["data"]["best_effort"] is True
    assert "Warning: There are no costs" in done.stderr


def test_orders_needs_a_result_and_an_action_for_an_erp(run):
    assert "is not a result" in run("orders -", stdin=json.dumps(loopplan.example("lot_sizing"))).stderr
    assert "choose one action" in run("orders - --for odoo", stdin='{"orders": []}').stderr


def test_submit_prints_the_job_or_the_faults(run, service, monkeypatch):
    in_process = functools.partial(loopplan.Client, transport=httpx.WSGITransport(service.app))
    monkeypatch.setattr("loopplan.Client", in_process)
    Path("good.zip").write_bytes(csv_set())
    Path("bad.zip").write_bytes(csv_set(products="product,min_lot\nA,x\n"))
    assert json.loads(run("submit good.zip --url http://localhost").stdout)["state"] == "queued"
    refused = run("submit bad.zip --url http://localhost")
    assert (refused.exit_code, "cell B2: Expected a number" in refused.stderr) == (2, True)
    assert run("submit good.zip --url localhost").exit_code == 2
    service.new_key()
    assert run("submit good.zip --url http://localhost").exit_code == 1
