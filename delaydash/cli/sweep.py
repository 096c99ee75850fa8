"""The command that runs a sweep file."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from ..errors import DelayDashError
from ..model_choice import lags_read
from .terminal import compile_if_needed, ending_on_signals, say


def add_commands(commands: Any) -> None:
    purpose = "a large map, ensemble or food-web survey, from a file"
    parser = commands.add_parser("sweep", help=purpose, description=f"Run {purpose}. An interrupted sweep resumes.")
    parser.set_defaults(run=_run)
    option = parser.add_argument
    option("file", type=Path, metavar="FILE", help="the sweep file")
    option(
        "--output", type=Path, metavar="FILE", help="the result, in NetCDF (default: the sweep file's name with .nc)"
    )
    option("--scheduler", metavar="ADDRESS", help="run on this Dask cluster (default: on this computer's cores)")
    option("--restart", action="store_true", help="discard earlier pieces, and replace an earlier result")


def _run(options: argparse.Namespace) -> None:
    from tqdm import tqdm  # these are slow to import, and no other command needs them

    from ..sweep import file, workers
    from ..sweep.store import Store

    sweep = file.read(options.file)
    for name, sentence in lags_read(sweep.model).items():
        say(f"{name}: {sentence}")
    store = Store(sweep, options.output or options.file.with_suffix(".nc"))
    if store.output.exists() and store.output.samefile(options.file):
        raise DelayDashError(f"{store.output} is the sweep file itself. Choose another for --output.")
    if not options.restart and store.is_complete():
        say(f"{store.output} already holds this sweep's result.")
        return
    if not options.scheduler:
        compile_if_needed()
    with (
        ending_on_signals("interrupted. Run the sweep again, without --restart, to resume."),
        workers.cluster(options.scheduler, say) if options.scheduler else workers.local() as compute,
    ):
        missing = store.open(options.restart)
        if done := sweep.pieces - len(missing):
            say(f"resuming with {done:,} of {sweep.pieces:,} pieces done.")
        with tqdm(total=sweep.pieces, initial=done, desc=sweep.kind, unit="piece", mininterval=0.5) as bar:
            for index, piece in compute(sweep, missing):
                store.keep(index, piece)
                bar.update()
        store.finish()
    say(f"wrote {store.output}")
