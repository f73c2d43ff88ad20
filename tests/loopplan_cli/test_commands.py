import json
import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress

import pytest
from click.testing import CliRunner

import loopplan
from loopplan.models import MODELS
from loopplan_cli import summary
from loopplan_cli.main import main
from loopplan_platform.webhooks import signing_secret
from tests.support.cases import CASES, case
from tests.support.hard import hard_request
from tests.support.jobs import add_job
from tests.support.processes import LOOPPLAN, environment, run_loopplan
from tests.support.service import bearer, small_request

PAPER = CASES / "lot_sizing/paper_fuzzy_goals.json"


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    for name in os.environ.keys() - environment().keys():
        monkeypatch.delenv(name)

    def invoke(*arguments, stdin=None, **variables):
        text = stdin if isinstance(stdin, str | None) else json.dumps(stdin)
        return CliRunner().invoke(main, [*map(str, arguments)], text, variables, catch_exceptions=False)

    return invoke


def test_solve_tells_a_planner_what_to_do_what_it_costs_and_how_good_that_is(cli):
    done = cli("solve", PAPER)
    assert (done.exit_code, done.stderr) == (0, "")
    assert done.stdout.startswith("Su 2017: three fuzzy goals\n")
    places = [done.stdout.index(text) for text in ("Optimal plan", "\nBuy\n", "\nObjectives\n", "Overall 0.8211")]
    assert places == sorted(places)


@pytest.mark.parametrize("model", MODELS)
def test_every_models_example_solves_and_has_a_summary(cli, tmp_path, model):
    assert cli("example", model, "--output", "request.json").exit_code == 0
    assert json.loads(cli("example", model).stdout) == loopplan.example(model)
    assert "The request is valid" in cli("validate", "request.json").stdout
    done = cli("solve", "request.json", "--output", "result.json")
    assert done.exit_code == 0
    for objective in json.loads((tmp_path / "result.json").read_text())["objectives"]:
        assert f"\n  {objective.replace('_', ' ')} " in done.stdout


def test_json_on_stdout_is_the_result_and_nothing_else():
    done = run_loopplan("solve", "-", "--json", input=PAPER.read_text())
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout)["satisfaction"]["overall"] == pytest.approx(0.8211, abs=2e-4)


def test_without_a_plan_solve_says_why_and_exits_with_1(cli):
    done = cli("solve", "-", stdin=case("lot_sizing", "due_date_too_short"))
    assert (done.exit_code, "No plan can meet" in done.stdout, "due_days" in done.stdout) == (1, True, True)


@pytest.mark.parametrize("command", ["solve", "validate"])
def test_bad_input_exits_with_2_and_names_each_place(cli, command):
    request = small_request(solvr={})
    request["data"]["demand"] = float("nan")
    done = cli(command, "-", stdin=request)
    assert (done.exit_code, done.stdout) == (2, "")
    assert "/solvr: Unknown field 'solvr'. Did you mean 'solver'?" in done.stderr
    assert "/data/demand: " in done.stderr
    assert "line 1, column 2" in cli(command, "-", stdin="{").stderr


@pytest.mark.parametrize(
    ("arguments", "variables", "told"),
    [
        (["solve", "absent.json"], {}, "does not exist"),
        (["solve", PAPER, "--output", "absent/plan.json"], {}, "no folder 'absent'"),
        (["solve", PAPER], {"LOOPPLAN_MAX_ROWS": "3"}, "rows limit of 3"),
        (["example", "nothing"], {}, "lot_sizing"),
        (["slove"], {}, "Did you mean 'solve'?"),
        (["worker"], {}, "Set LOOPPLAN_BROKER_URL"),
        (["intake"], {"LOOPPLAN_BROKER_URL": "redis+socket:///absent"}, "Run: loopplan migrate"),
        (
            ["worker"],
            {"LOOPPLAN_BROKER_URL": "redis+socket:///absent", "LOOPPLAN_WEBHOOK_HOSTS": "erp.example"},
            "SECRET",
        ),
        (["migrate"], {"LOOPPLAN_LEASE_SECONDS": "soon"}, "LOOPPLAN_LEASE_SECONDS must be"),
        (["keys", "create", "two\nlines"], {}, "printable"),
        (["keys", "create", "acme", "--expires", "soon"], {}, "as 90d"),
        (["keys", "create", "acme", "--expires", "2020-01-01"], {}, "has passed"),
        (["jobs", "list"], {}, "Run: loopplan migrate"),
        (["jobs", "cancel"], {}, "Give either"),
        (["keys", "revoke", "nobody"], {}, "No valid key"),
        (["keys", "webhook-secret"], {}, "Set LOOPPLAN_SECRET"),
    ],
)
def test_a_mistake_exits_with_2_and_says_what_to_change(cli, arguments, variables, told):
    done = cli(*arguments, **variables)
    assert (done.exit_code, told in done.stderr) == (2, True), done.stderr


def test_a_file_that_is_no_database_is_named_and_left_as_it_is(cli, tmp_path):
    (tmp_path / "loopplan.db").write_text("someone's notes\n" * 100)
    done = cli("migrate", "--data-dir", ".")
    assert (done.exit_code, "loopplan.db: file is not a database" in done.stderr) == (1, True)
    assert (tmp_path / "loopplan.db").read_text() == "someone's notes\n" * 100


def test_a_callers_text_cannot_drive_the_terminal(capsys):
    summary.print_summary(loopplan.solve(small_request()) | {"warnings": ["\x1b]0;title\x07"]}, "two\nlines")
    printed = capsys.readouterr().out
    assert (printed.startswith("two\\nlines\n"), "\\x1b]0;title\\x07" in printed) == (True, True)


def test_a_long_table_says_how_much_is_left_out(cli, monkeypatch):
    monkeypatch.setattr(summary, "MAX_ROWS", 10)
    assert "... and 2 more rows in the full result" in cli("solve", PAPER).stdout


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best_plan(tmp_path, cleanup):
    (tmp_path / "hard.json").write_text(json.dumps(hard_request(200)))
    screen, terminal = pty.openpty()
    cleanup.callback(os.close, screen)
    variables = environment() | {"TERM": "xterm", "COLUMNS": "120"}
    with (tmp_path / "result.json").open("w") as result:
        solve = subprocess.Popen(
            [*LOOPPLAN, "solve", "hard.json", "--json"], cwd=tmp_path, env=variables, stdout=result, stderr=terminal
        )
    cleanup.callback(solve.kill)
    os.close(terminal)
    shown = b""
    while b"best so far" not in shown:
        shown += os.read(screen, 4096)
    solve.send_signal(signal.SIGINT)
    with suppress(OSError):
        while os.read(screen, 4096):
            pass
    assert solve.wait(60) == 0
    assert json.loads((tmp_path / "result.json").read_text())["status"] == "feasible"


def test_solving_loads_none_of_the_service():
    program = "import sys, loopplan_cli.main, loopplan_cli.commands.solve; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert {"celery", "flask", "sqlalchemy", "httpx"}.isdisjoint(loaded)


def test_help_lists_every_command(cli):
    listing = cli("--help").stdout
    commands = ("up", "solve", "validate", "example", "intake", "worker", "results", "migrate", "keys", "jobs")
    assert [command for command in commands if f"\n  {command} " not in listing] == []


def test_a_key_is_printed_alone_opens_the_service_and_can_be_revoked(cli, service):
    folder = ("--data-dir", service.settings.data_dir)
    [key] = cli("keys", "create", "acme", *folder).stdout.splitlines()
    assert service.client.get("/v1/jobs", headers=bearer(key)).status_code == 200
    listing = cli("keys", "list", *folder).stdout
    assert key not in listing
    key_id, name, *_ = listing.splitlines()[1].split()
    assert name == "acme"
    assert cli("keys", "revoke", key_id, *folder).stdout == "Revoked 1 key.\n"
    assert service.client.get("/v1/jobs", headers=bearer(key)).status_code == 401


def test_a_key_can_be_read_only_and_expire(cli, service):
    folder = ("--data-dir", service.settings.data_dir)
    key = cli("keys", "create", "acme", "--read-only", "--expires", "2099-06-30T14:00+02:00", *folder).stdout.strip()
    assert service.client.post("/v1/jobs", json=small_request(), headers=bearer(key)).status_code == 403
    assert cli("keys", "list", *folder).stdout.split()[-3:] == ["read-only", "2099-06-30", "12:00"]


def test_an_operator_lists_and_cancels_the_jobs_of_all_tenants(cli, service):
    def jobs(*arguments):
        return cli("jobs", *arguments, "--data-dir", service.settings.data_dir)

    running, queued, theirs = (
        add_job(service.store, tenant=each, name="\x1b[2J") for each in ("acme", "acme", "other")
    )
    service.store.queue.claim(running.id, 60)
    listing = jobs("list").stdout
    assert [line.split()[:3] for line in listing.splitlines()[1:3]] == [
        [theirs.id, "other", "queued"],
        [queued.id, "acme", "queued"],
    ]
    assert "\x1b" not in listing
    assert jobs("cancel", "--tenant", "acme", "--state", "queued").stdout == "Cancelled 1 job.\n"
    assert jobs("cancel", theirs.id, "mistyped").exit_code == 2
    assert jobs("cancel", theirs.id, queued.id).stdout == "Cancelled 1 job. 1 had finished.\n"
    assert [job["state"] for job in json.loads(jobs("list", "--tenant", "acme", "--json").stdout)] == [
        "cancelled",
        "running",
    ]
    assert "A cancellation came from the operator." in jobs("log", theirs.id).stdout


def test_the_webhook_secret_is_the_tenants_own(cli):
    assert cli("keys", "webhook-secret", "acme", LOOPPLAN_SECRET="s").stdout == signing_secret("s", "acme") + "\n"


def test_trace_follows_an_order_through_a_saved_result(cli):
    request = CASES / "closed_loop_mrp/weights.json"
    cli("solve", request, "--output", "result.json")
    done = cli("trace", request, "result.json", "--order", "SO-2001")
    assert done.output.splitlines()[1].split() == [
        "1",
        "valve",
        "10",
        "buy",
        "main",
        "1",
        "4",
        "customer",
        "valve",
        "SO-2001",
        "4",
    ]
    assert (
        json.loads(cli("trace", request, "result.json", "--item", "valve", "--json").output)[0]["for_order"]
        == "SO-2002"
    )
    refused = cli("trace", request, "result.json", "--order", "SO-201")
    assert (refused.exit_code, "Did you mean 'SO-2001'?" in refused.output) == (2, True)
