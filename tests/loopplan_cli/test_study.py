import json
import signal
import subprocess

import pytest
from click.testing import CliRunner

from loopplan_cli.main import main
from tests.support.hard import hard_request
from tests.support.processes import LOOPPLAN, environment, family, running, send, wait_for, wait_until_gone
from tests.support.studies import satisfactions, su_study


@pytest.fixture
def saved(tmp_path):
    def save(document, name="study.json"):
        (tmp_path / name).write_text(json.dumps(document))
        return str(tmp_path / name)

    return save


def test_su_s_table_8_from_a_study_of_the_due_date_with_one_infeasible_run(saved):
    file = saved(su_study({"field": "data.due_days", "values": [1, 7, 9, 12, 18]}))
    done = CliRunner().invoke(main, ["study", file, "--json"])
    study = json.loads(done.stdout)
    assert (done.exit_code, study["state"], study["runs"][0]["status"]) == (0, "succeeded", "infeasible")
    assert satisfactions(study) == [None, 0.7896, 0.8163, 0.8211, 0.8211]


def test_the_table_of_a_study_whose_request_is_a_file_beside_it(saved):
    saved(su_study()["request"], "order.json")
    file = saved({"request": "order.json", "vary": [{"field": "data.demand", "scale": [0.94]}]})
    heading, run = CliRunner().invoke(main, ["study", file]).stdout.splitlines()[-2:]
    assert " ".join(heading.split()) == "demand × status cost co2 lead time satisfaction"
    assert [run.split()[index] for index in (0, 1, -1)] == ["0.94", "optimal", "0.953"]


@pytest.mark.parametrize(
    ("document", "code", "words"),
    [
        (su_study({"field": "data.due_days", "values": [1]}), 1, "infeasible"),
        (su_study({"field": "data.due", "values": [1]}), 2, "Did you mean 'data.due_days'?"),
        ({"request": "absent.json", "vary": []}, 2, "absent.json: No such file"),
    ],
)
def test_exit_codes(saved, document, code, words):
    done = CliRunner().invoke(main, ["study", saved(document)])
    assert done.exit_code == code
    assert words in done.output


def test_a_crash_costs_one_run_and_ctrl_c_cancels_the_rest(saved):
    file = saved({"request": hard_request(120), "vary": [{"field": "data.due_days", "values": [13, 14, 15]}]})
    command = [*LOOPPLAN, "study", file, "--json", "--workers", "1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment()) as process:
        try:
            first = wait_for(lambda: running(family(process.pid), "loopplan_worker.solver"))
            send(first, signal.SIGKILL)
            wait_until_gone(first)
            second = wait_for(lambda: running(family(process.pid), "loopplan_worker.solver"))
            send(family(process.pid), signal.SIGINT)
            runs = json.loads(process.communicate(timeout=60)[0])["runs"]
        finally:
            process.kill()
    assert (process.returncode, [run["state"] for run in runs]) == (130, ["failed", "cancelled", "cancelled"])
    assert runs[0]["error"]["code"] == "solver_crashed"
    wait_until_gone(second)
