"""The page gives up on some work after a few seconds, which a slow or busy machine may reach in any test.

So the tests lift these limits, and a test of a limit sets its own. As a script, this is the `panel` command with them
lifted.
"""

import importlib

_AMPLE = 600.0  # seconds
LIFTED = {
    "delaydash.charts.course._CYCLE_SECONDS": _AMPLE,
    "delaydash.charts.cycle_curves._PATIENCE": _AMPLE,
    "delaydash.charts.diagram_cards._PATIENCE": _AMPLE,
    "delaydash.charts.verdict._PATIENCE": _AMPLE,
    "delaydash.page.session._SCRIPT_SECONDS": _AMPLE,
    "delaydash.page.work.ORDINARY_SECONDS": _AMPLE,
    "delaydash.page.work._WORKER_NICENESS": 0,  # or the other tests would starve its threads
    "delaydash.views.editor.reading.READ_SECONDS": _AMPLE,
    "delaydash.views.explore._SECONDS": _AMPLE,
    "delaydash.views.explorer.opening_axes._SECONDS": _AMPLE,
}


def lift():
    for path, value in LIFTED.items():
        module, _, name = path.rpartition(".")
        limits = vars(importlib.import_module(module))
        assert name in limits, path
        limits[name] = value


if __name__ == "__main__":
    from panel.command import main

    lift()
    main()
