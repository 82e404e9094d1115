"""A real Dask scheduler and workers, as separate processes on loopback."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from distributed import Client

import nfisac
from tests.scenes import small_study


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1"]
            command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command += ["--scheduler-file", str(tmp_path / "scheduler.json")]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with Client(scheduler_file=str(tmp_path / "scheduler.json"), timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        yield json.loads((tmp_path / "scheduler.json").read_text())["address"], workers


def test_killing_a_worker_in_mid_run_changes_no_number(cluster):
    address, workers = cluster
    study, killed_at = small_study(realizations=6, starts=2), []

    def slow(scenario, positions, rng):
        time.sleep(0.15)
        return positions

    def kill_one(so_far):
        if so_far.done and not killed_at:
            workers[0].kill()
            killed_at.append(so_far.done)

    extra = {"slow": slow}
    result = nfisac.run_study(study, scheduler=address, extra_schemes=extra, progress=kill_one)
    assert killed_at[0] < result.total
    assert result.records == nfisac.run_study(study, jobs=1, extra_schemes=extra).records
