import re
import warnings
from pathlib import Path

import pytest

import delaydash as dd

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_python_examples_run_in_order():
    namespace = {}
    exec("\n".join(blocks("docs/python.md", "python")), namespace)
    assert list(namespace["table"].columns) == ["t", "x", "y"]


def test_the_readmes_example_says_what_its_comments_do(capsys):
    exec(blocks("README.md", "python")[0], {})
    verdict, hopf, kind = capsys.readouterr().out.splitlines()
    assert (verdict.split(",")[0], float(hopf), kind) == ("unstable", pytest.approx(4.7082, abs=1e-4), "chaos")


def test_the_examples_of_fitting_say_what_their_comments_do(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    for block in blocks("docs/fitting.md", "python"):
        with warnings.catch_warnings(action="ignore", category=dd.DelayDashWarning):
            exec(block, {"dd": dd})
        assert re.search(r"print.*# (.*)", block)[1].strip("…(), ") in capsys.readouterr().out


def test_the_model_file_example_loads():
    assert dd.loads(blocks("docs/model-files.md", "text")[0]).states == ("M", "P")
    assert dd.equilibrium(dd.loads(blocks("docs/model-files.md", "toml")[0])) == pytest.approx([1])


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
