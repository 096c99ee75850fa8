"""What a scan of a model will cost."""

from __future__ import annotations

from ...errors import DelayDashError
from ...models.inputs import after_last_input
from ...models.snapshot import Snapshot
from ..attractors.destination import destination
from ..attractors.drift import analysed


def simulated_everywhere(snapshot: Snapshot) -> bool:
    """Whether each point needs a solution of its own: in a forced model, or on a continuum of equilibria as in SIR."""
    if after_last_input(snapshot).system.forced:
        return True
    if not snapshot.led_by_history:
        return False
    try:
        found = destination(analysed(snapshot))
    except DelayDashError:
        return False
    return found.equilibrium is not None and found.problem.is_free(found.equilibrium)
