import itertools
import subprocess
import sys

import pytest

from delaydash.page import blank_plot
from delaydash.page.glyphs import GLYPHS


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Reads the recipes as a new process would, from a folder of its own. Returns how many plots it had to compose."""
    from delaydash.page import composition

    plots, calls = {}, []
    original = composition.composed

    def composed(*scales):
        calls.append(scales)
        return plots.get(scales) or plots.setdefault(scales, original(*scales))

    def run():
        calls.clear()
        assert set(blank_plot.recipes.__wrapped__()) == set(itertools.product((False, True), repeat=2))
        return len(calls)

    monkeypatch.setattr(composition, "composed", composed)
    monkeypatch.setattr(blank_plot, "cache_folder", lambda: tmp_path / "cache")
    return run


def test_recipes_are_composed_again_only_if_the_file_is_damaged_or_outdated(start, tmp_path, monkeypatch):
    assert (start(), start()) == (4, 0)
    (file,) = (tmp_path / "cache").iterdir()
    whole = file.read_bytes()
    for damaged in (b"", whole[:32], whole[: len(whole) // 2], whole[:32] + b"cmissing\nmodule\n."):
        file.write_bytes(damaged)
        assert (start(), start()) == (4, 0)
    monkeypatch.setattr(blank_plot, "version", lambda name: "newer")
    assert (start(), start()) == (4, 0)


def test_a_folder_that_cannot_be_written_only_costs_time(start, tmp_path):
    (tmp_path / "cache").touch()
    assert (start(), start()) == (4, 4)


def test_a_second_start_draws_without_holoviews():
    blank_plot.recipes()
    script = """
import sys
from delaydash.page.blank_plot import blank_plot
plot = blank_plot((False, True), {})
print(*(each.data_source.name for each in plot.renderers), type(plot.y_scale).__name__, "holoviews" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == [*GLYPHS, "LogScale", "False"]
