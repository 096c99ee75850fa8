"""What a scan of a model will cost."""

from __future__ import annotations

from ...errors import DelayDashError
from ...models.inputs import in_the_end
from ...models.snapshot import Snapshot
from ..attractors.destination import destination
from ..attractors.drift import analysed


def simulated_everywhere(snapshot: Snapshot) -> bool:
    """Whether each point needs a time course or a solution of its own: a forced model, or one outbreak."""
    if in_the_end(snapshot).system.forced:
        return True
    if not snapshot.led_by_history:
        return False
    try:
        found = destination(analysed(snapshot))
    except DelayDashError:
        return False
    return found.equilibrium is not None and found.problem.is_free(found.equilibrium)
