import numpy as np
import xarray as xr

import delaydash as dd
from delaydash.analysis.attractors.fate import KINDS
from delaydash.sweep.fates import FateSweep
from delaydash.sweep.section import Section
from delaydash.sweep.store import Store
from tests.support import mackey_glass


def test_a_fate_map_in_tiles_is_the_whole_map(tmp_path):
    axes = {"x": {"name": "lag.mean", "min": 2, "max": 19, "points": 18}, "y": {"name": "n", "values": [8, 10]}}
    sweep = FateSweep(mackey_glass(), Section("fate", axes, FateSweep.keys))
    store = Store(sweep, tmp_path / "job.nc")
    for index in store.open(restart=False):
        store.keep(index, sweep.compute(index))
    store.finish()
    result = xr.load_dataset(tmp_path / "job.nc")
    whole = dd.fate_map(mackey_glass(), ("lag.mean", result.x.values), ("n", result.y.values))
    assert sweep.pieces == 2 and {"equilibrium", "cycle", "chaos"} <= set(whole.kind.ravel())
    assert np.array_equal(np.array(KINDS)[result.fate], whole.kind) and np.array_equal(result.stable, whole.stable)
    np.testing.assert_allclose(result.period, whole.period)
    np.testing.assert_allclose(result.amplitude.sel(state="x"), whole.amplitude[..., 0])
