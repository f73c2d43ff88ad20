import re

import pytest

from tests.support.deployment import ROOT, compose, dotenv, run_setup


def test_it_generates_every_secret_that_compose_needs_and_none_has_a_default(tmp_path):
    done = run_setup(tmp_path)
    assert (done.returncode, done.stdout) == (1, "")
    assert "need Docker" in done.stderr
    secrets = dotenv(tmp_path)
    assert (tmp_path / ".env").stat().st_mode & 0o777 == 0o600
    assert all(re.fullmatch("[0-9a-f]{64}", secret) for secret in secrets.values())
    assert len(set(secrets.values())) == len(secrets)
    compose(secrets)
    uses = re.findall(r"\$\{(\w*(?:PASSWORD|SECRET|TOKEN))(..)", (ROOT / "docker-compose.yml").read_text())
    assert set(uses) == {(name, ":?") for name in secrets}


def test_a_second_run_keeps_what_is_there_and_fills_what_is_not(tmp_path):
    (tmp_path / ".env").write_text("LOOPPLAN_SECRET=\nPOSTGRES_PASSWORD=mine\nWORKERS=8")
    run_setup(tmp_path)
    first = dotenv(tmp_path)
    assert (first["POSTGRES_PASSWORD"], first["WORKERS"], len(first["LOOPPLAN_SECRET"])) == ("mine", "8", 64)
    run_setup(tmp_path)
    assert dotenv(tmp_path) == first


@pytest.mark.parametrize("arguments", [["--help"], ["two", "names"]])
def test_wrong_arguments_change_nothing(tmp_path, arguments):
    done = run_setup(tmp_path, *arguments)
    assert (done.returncode, done.stderr[:6]) == (2, "Usage:")
    assert not (tmp_path / ".env").exists()
