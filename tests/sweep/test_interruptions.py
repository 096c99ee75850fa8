"""Real processes, stopped midway."""

import contextlib
import signal
import socket
import sys
from pathlib import Path

import dask
import distributed  # noqa: F401  (its defaults must be in place before a test overrides one)
import pytest
import xarray as xr

from delaydash.sweep import netcdf
from tests.cli.commands import free_port, running
from tests.sweep.test_results import ENSEMBLE, MAP, SURVEY, swept

LONG = 'model = "predator-prey"\n[ensemble]\npaths = 10240\nuntil = 60\npoints = 7\n'
PIECES = 40
# The command, which waits after five pieces until there is a file "go". A fast machine would finish before a signal.
GATED = """
import sys, time
from pathlib import Path
from delaydash.cli import main
from delaydash.sweep.store import Store

def gated(*arguments, keep=Store.keep):
    while len(list(Path("job.nc.pieces").glob("*.npz"))) >= 5 and not Path("go").exists():
        time.sleep(0.01)
    keep(*arguments)

Store.keep = gated
sys.exit(main())
"""
SWEEP = [sys.executable, "-c", GATED, "sweep", "job.toml"]


def pieces():
    return sorted(Path("job.nc.pieces").glob("*.npz"))


def uninterrupted(shell, text):
    result = swept(shell, text)
    Path("job.nc").unlink()
    return result


def test_an_interrupted_sweep_resumes_from_its_own_pieces(shell):
    expected = uninterrupted(shell, LONG)
    with running(SWEEP) as sweep:
        sweep.wait_for(lambda: len(pieces()) >= 3)
        assert sweep.stop(signal.SIGINT) == 130
        assert "to resume" in sweep.output and "Traceback" not in sweep.output
    kept = pieces()
    assert len(kept) < PIECES and not Path("job.nc").exists()

    for other in (LONG + "seed = 1\n", LONG.replace("[ensemble]", "[set]\nr = 0.7\n[ensemble]")):
        Path("other.toml").write_text(other)
        assert "pieces of another sweep" in shell.refusal("sweep other.toml --output job.nc")
    assert pieces() == kept

    kept[0].write_bytes(kept[0].read_bytes()[:-100])
    status, _, err = shell.run("sweep job.toml")
    assert status == 0 and f"resuming with {len(kept) - 1} of {PIECES} pieces done" in err
    assert xr.load_dataset("job.nc").identical(expected)


def test_a_failed_write_leaves_no_result_and_loses_no_work(shell, monkeypatch):
    def fill_the_disk(file, *contents):
        file.write(b"CDF")
        raise OSError(28, "No space left on device")

    Path("job.toml").write_text(ENSEMBLE)
    with monkeypatch.context() as patch:
        patch.setattr(netcdf, "write", fill_the_disk)
        status, _, err = shell.run("sweep job.toml")
    assert status == 1 and "No space left" in err and not Path("job.nc").exists()
    assert "resuming with 3 of 3" in shell.run("sweep job.toml")[2] and Path("job.nc").exists()


def test_without_dask_the_extra_is_named(shell, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    Path("job.toml").write_text(ENSEMBLE)
    assert "[cluster]" in shell.refusal(f"sweep job.toml --scheduler tcp://127.0.0.1:{free_port()}")


def test_an_absent_scheduler_is_one_line(shell):
    Path("job.toml").write_text(ENSEMBLE)
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        refusal = shell.refusal(f"sweep job.toml --scheduler tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert "Cannot reach a Dask scheduler" in refusal and not Path("job.nc.pieces").exists()


@pytest.fixture
def cluster(shell):
    """A scheduler's address and process, and two workers, all on loopback."""
    port = free_port()
    address, command = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with contextlib.ExitStack() as stack:
        scheduler = stack.enter_context(running([*command, "scheduler", "--port", port, *local]))
        worker = [*command, "worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", "dask", *local]
        workers = [stack.enter_context(running(worker)) for _ in range(2)]
        for each in workers:
            each.wait_for(lambda each=each: "Registered to" in each.output)
        yield address, scheduler, workers


def test_a_cluster_gives_identical_results_and_survives_a_killed_worker(shell, cluster):
    address, scheduler, workers = cluster
    on_cluster = [*SWEEP, "--scheduler", address]
    Path("own.toml").write_text(
        '[parameters]\na = 1\n[kernels]\nk = { type = "discrete", mean = 1 }\n[equations]\nx = "-a * k(x)"\n'
    )
    Path("lags.csv").write_text("1\n2\n4\n")
    own = 'model = "own.toml"\nset.k = "lags.csv"\n[map]\nx = {name = "a", values = [0.2, 3]}\n'
    for text in (MAP, SURVEY, own + 'y = {name = "k.shift", values = [0, 1]}'):
        assert uninterrupted(shell, text).identical(swept(shell, text, f"--scheduler {address}"))
        Path("job.nc").unlink()

    expected = uninterrupted(shell, LONG)
    with running(on_cluster) as sweep:
        sweep.wait_for(lambda: len(pieces()) >= 4)
        workers[0].stop(signal.SIGKILL)
        assert 4 <= len(pieces()) < PIECES
        Path("go").touch()
        assert sweep.process.wait(600) == 0, sweep.output
    assert xr.load_dataset("job.nc").identical(expected)

    Path("job.toml").write_text(LONG + "seed = 1\n")
    Path("go").unlink()
    with running([*on_cluster, "--restart"]) as sweep:
        sweep.wait_for(pieces)
        scheduler.stop(signal.SIGKILL)
        Path("go").touch()
        assert sweep.process.wait(600) == 1
        assert "connection to the cluster was lost" in sweep.output and "Traceback" not in sweep.output, sweep.output
