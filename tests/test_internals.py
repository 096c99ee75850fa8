"""What delaydash uses of Panel and Param beyond their documented interfaces. Look here first after an upgrade."""

import math

import pytest
from panel.io.resources import DIST_DIR, LOCAL_DIST

import delaydash as dd


def test_panel_still_bundles_katex_where_the_page_looks():
    assert list(DIST_DIR.glob("bundled/katex/*/dist/katex.min.js")), "page/shell.py needs another source of KaTeX"
    assert LOCAL_DIST == "static/extensions/panel/", "page/transport.py builds addresses from this"


def test_param_still_asks_a_quantity_to_validate_its_value():
    model = dd.models.PredatorPrey()
    with pytest.raises(dd.DelayDashError, match="finite"):
        model.K = math.inf
    assert model.param.K.symbol == "K"
