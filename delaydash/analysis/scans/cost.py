"""What a scan of a model will cost."""

from __future__ import annotations

from ...errors import DelayDashError
from ...models.snapshot import Snapshot
from ..attractors.long_run import destination


def simulated_everywhere(snapshot: Snapshot) -> bool:
    """Whether each point needs a time course or a solution of its own: a forced model, or one outbreak."""
    if snapshot.system.forced:
        return True
    if not snapshot.led_by_history:
        return False
    try:
        found = destination(snapshot)
    except DelayDashError:
        return False
    return found.rest is not None and found.problem.is_free(found.rest)
