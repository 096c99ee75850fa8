"""Scripts that “Copy as Python” wrote in version 1 keep working."""

import ast
import inspect
from pathlib import Path

import pytest

SCRIPTS = Path(__file__).parents[1] / "data" / "version_1" / "scripts"


@pytest.mark.parametrize("path", sorted(SCRIPTS.iterdir()), ids=lambda path: path.stem)
def test_every_name_imports_and_takes_its_arguments(path):
    """The figures themselves take minutes, and have tests of their own."""
    tree, names = ast.parse(path.read_text(encoding="utf-8")), {}
    exec(ast.unparse([node for node in tree.body if isinstance(node, ast.ImportFrom)]), names)
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call) and getattr(node.func, "id", "") in names]
    assert calls
    for call in calls:
        inspect.signature(names[call.func.id]).bind(*call.args, **{word.arg: word.value for word in call.keywords})


def test_a_whole_script_prints_its_numbers(capsys):
    exec((SCRIPTS / "eurich-fig1.txt").read_text(encoding="utf-8"), {})
    assert '"series"' in capsys.readouterr().out
