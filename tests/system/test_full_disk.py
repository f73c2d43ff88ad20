"""`loopplan up` on a small disk of its own, which something else fills to the last byte."""

import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

from tests.support.processes import wait_for
from tests.support.service import Stack
from tests.support.tools import lacking

# The mount exists for that command alone, and ends with it.
ON_A_SMALL_DISK = (
    "unshare",
    "--map-root-user",
    "--mount",
    "sh",
    "-c",
    'mount -t tmpfs -o size=24m tmpfs "$0" && exec "$@"',
)


def test_a_full_disk_gives_503_and_readiness_says_so_and_jobs_can_still_be_deleted(tmp_path):
    if not shutil.which("unshare") or subprocess.run([*ON_A_SMALL_DISK, tmp_path, "true"]).returncode:
        lacking("this user may not mount a file system in a namespace of its own")
    stack = Stack(tmp_path, metrics_token="scrape")
    stack.data_dir.mkdir()
    stack.command = [*ON_A_SMALL_DISK, str(stack.data_dir), *stack.command]
    with stack:
        disk = Path(f"/proc/{stack.process.pid}/root{stack.data_dir}")
        kept, deleted = stack.submit(), stack.submit()
        stack.client.post(f"/v1/jobs/{deleted}/cancel").raise_for_status()
        with suppress(OSError), (disk / "filler").open("wb", buffering=0) as filler:
            while True:
                filler.write(bytes(2**16))

        stack.assert_refuses_jobs("full")
        assert stack.client.delete(f"/v1/jobs/{deleted}").status_code == 204
        assert stack.result(kept)["status"] == "optimal"

        (disk / "filler").unlink()
        wait_for(lambda: stack.client.get("/readyz").is_success)
        assert stack.submit()
