import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from delaydash.charts.description import Image
from delaydash.charts.regimes import REGIMES
from delaydash.charts.regions import regions

X, Y = np.arange(60.0), np.arange(40.0)


def area(polygons):
    def of(ring):
        x, y = ring.T
        return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2

    return sum(of(outline) - sum(map(of, holes)) for outline, *holes in polygons)


@pytest.mark.parametrize("slope", [0.13, 0.31, 0.45])
def test_a_straight_edge_is_recovered_to_a_fraction_of_a_cell(slope):
    ((outline,),) = regions(Image(X, Y, (Y[:, None] > 5.3 + slope * X).astype(int), REGIMES))[0]
    x, y = outline[(outline[:, 0] > 10) & (outline[:, 0] < 49) & (outline[:, 1] > 0)].T
    assert len(x) > 30 and np.abs(y - 5.3 - slope * x).max() < 0.15  # the cells' own edge is off by up to 0.5


@given(st.floats(15, 45), st.floats(15, 25), st.floats(0.8, 12), st.floats(0, 60))
def test_regions_tile_the_map_and_an_island_keeps_its_area(x, y, radius, cut):
    values = np.where(np.hypot(X - x, Y[:, None] - y) < radius, 2, X + 0.3 * Y[:, None] > cut)
    found = regions(Image(X, Y, values, REGIMES))
    # A square whose every side crosses an edge does not tell which of its corners are joined.
    across, up = np.diff(values, axis=1) != 0, np.diff(values, axis=0) != 0
    unclear = (across[1:] & across[:-1] & up[:, 1:] & up[:, :-1]).sum()
    assert sum(map(area, found.values())) == pytest.approx(values.size, abs=1.0 + 2 * int(unclear))
    assert 0 < area(found[2]) == pytest.approx((values == 2).sum(), abs=np.pi * radius)


def test_a_few_cells_stay_cells():
    assert regions(Image(X[:5], Y, np.zeros((40, 5)), REGIMES)) == {}
