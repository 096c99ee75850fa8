"""Where pieces are computed: on this computer's cores, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import itertools
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from importlib.metadata import version
from typing import Any

from ..analysis.support.threads import in_parallel
from ..errors import DelayDashError
from ..wording import quote
from .base import Piece, Sweep

_QUEUED_A_THREAD = 3  # enough to keep a worker busy while its results travel

Compute = Callable[[Sweep, Sequence[int]], Iterator[tuple[int, Piece]]]


@contextlib.contextmanager
def local() -> Iterator[Compute]:
    yield lambda sweep, indices: zip(indices, in_parallel(sweep.compute, indices), strict=True)


@contextlib.contextmanager
def cluster(address: str, notify: Callable[[str], None]) -> Iterator[Compute]:
    """Pieces come back to this process, so the workers need no shared disk. Dask repeats a lost worker's."""
    try:
        from distributed import Client
    except ImportError:
        raise DelayDashError("--scheduler needs Dask. Install delaydash with its extra [cluster].") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks of what is reported below
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DelayDashError(f"Cannot reach a Dask scheduler at {quote(address, 80)}: {error}.") from None
    with client:
        if not client.nthreads():
            notify("the cluster has no workers yet; waiting for them.")
        yield lambda sweep, indices: _gather(client, sweep, indices)


def _gather(client: Any, sweep: Sweep, indices: Sequence[int]) -> Iterator[tuple[int, Piece]]:
    from distributed import KilledWorker, wait

    waiting, release = iter(indices), version("delaydash")
    running: dict[Any, int] = {}
    try:
        while True:
            room = _QUEUED_A_THREAD * max(1, sum(client.nthreads().values())) - len(running)
            for index in itertools.islice(waiting, max(0, room)):
                running[client.submit(_compute, sweep, index, release, pure=False)] = index
            if not running:
                return
            with client.as_current():
                done = wait(list(running), return_when="FIRST_COMPLETED").done
            for future, piece in zip(done, client.gather(list(done)), strict=True):
                yield running.pop(future), piece
                future.release()
    except KilledWorker:
        raise DelayDashError(
            "Workers died again and again on one piece. They may lack memory. Run the sweep again to resume."
        ) from None
    except (CancelledError, OSError):
        raise DelayDashError("The connection to the cluster was lost. Run the sweep again to resume.") from None
    except (ImportError, RuntimeError) as error:
        raise DelayDashError(
            f"The cluster could not run a piece. Its scheduler and workers need delaydash {release}. ({error})"
        ) from None


def _compute(sweep: Sweep, index: int, release: str) -> Piece:
    if (own := version("delaydash")) != release:
        raise DelayDashError(f"A worker has delaydash {own}, but this sweep runs on {release}.")
    os.environ.setdefault("DELAYDASH_THREADS", "1")  # Dask already runs a piece on each of the worker's cores
    return sweep.compute(index)
