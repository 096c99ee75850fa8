"""What numerics/ relies on inside numba. If one of these fails after an upgrade, see docs/private-interfaces.md."""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest

from delaydash.numerics import jit
from delaydash.numerics.lanes import load, store
from delaydash.numerics.references import Reference

_SCRIPT = """
import sys
from tiny import jit
from tiny.caller import twice
cached = jit.is_cached(twice)
print(twice(1.0), cached, bool(twice.stats.cache_hits), "numba.np.linalg" in sys.modules)
"""


def test_an_entry_shares_no_function_with_the_rest_of_the_process():
    """A shared one could be another copy in a fresh compilation than in a load, and round differently."""

    def shared_definitions(**options):
        @numba.njit
        def depth(x):  # recursive, so that it cannot be inlined away
            return x if x < 1 else math.sqrt(depth(x / 2) + depth(x / 3))

        function = numba.njit(**options)(lambda x: depth(x))
        assert function(5.0) == pytest.approx(depth.py_func(5.0))
        return function.inspect_llvm(function.signatures[0]).count("define linkonce_odr")

    assert shared_definitions() > 0
    assert shared_definitions(pipeline_class=jit._Compiler) == 0


class Pair(NamedTuple):
    values: np.ndarray
    factor: float


@pytest.fixture(scope="module")
def scale():
    @jit.inner
    def scale(pair, offset):
        store(pair.values, offset, load(pair.values, offset) * pair.factor)

    @numba.njit
    def both_halves(pair):
        scale(pair, 0)
        scale(pair, 8)

    values = np.arange(16.0)
    both_halves(Pair(values, 2.0))
    return scale, values, both_halves


def test_a_named_tuple_is_passed_by_reference(scale):
    assert isinstance(scale[0].signatures[0][0], Reference), "numba no longer calls get_call_template"
    assert scale[1].tolist() == list(range(0, 32, 2))


def test_constant_arguments_share_one_compilation(scale):
    assert len(scale[0].signatures) == 1


def test_an_inner_function_counts_no_references():
    """Numba refuses to return a new array precisely where its option _nrt is off."""
    view = jit.inner(lambda values: values[1:])
    with pytest.raises(numba.TypingError, match="Only accept returning of array passed"):
        numba.njit(lambda values: view(values).size)(np.zeros(2))


def test_lanes_are_one_vector(scale):
    assert "<8 x double>" in scale[2].inspect_llvm(scale[2].signatures[0])


def _inner_and_caller():
    @jit.inner
    def hypotenuse(a, b):
        if a < 0:
            raise ValueError("negative")
        return math.sqrt(a * a + b * b)

    caller = numba.njit(lambda a, b: hypotenuse(a, b))
    assert caller(3.0, 4.0) == 5
    with pytest.raises(ValueError, match="negative"):
        caller(-3.0, 4.0)
    return hypotenuse


def test_an_inner_function_is_emitted_only_within_its_caller():
    inner = _inner_and_caller()
    assert "define " not in inner.inspect_llvm(inner.signatures[0]), "numba's library lacks what jit.py relies on"
    with pytest.raises(TypeError, match="no machine code of its own"):
        inner(3.0, 4.0)


def test_an_inner_function_is_compiled_in_the_ordinary_way_once_numba_has_changed(monkeypatch):
    monkeypatch.setattr(jit._InnerCompiler, "relied_on", ("_a_part_that_is_gone",))
    inner = _inner_and_caller()
    assert "define " in inner.inspect_llvm(inner.signatures[0])


@pytest.fixture
def tiny(tmp_path):
    """A package with our jit.py and one small entry. Calling this runs it in a new process."""
    home = tmp_path / "tiny"
    home.mkdir()
    for name in ("jit.py", "references.py"):
        shutil.copy(Path(jit.__file__).with_name(name), home)
    (home / "callee.py").write_text("from .jit import inner\n@inner\ndef shift(x):\n    return x + 1\n")
    (home / "caller.py").write_text(
        "from .callee import shift\nfrom .jit import entry\n@entry\ndef twice(x):\n    return 2 * shift(x)\n"
    )

    def run(**settings):
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1", **settings}
        done = subprocess.run([sys.executable, "-c", _SCRIPT], cwd=tmp_path, env=env, capture_output=True, text=True)
        return done.stdout.strip() or done.stderr

    return run


# The result; whether it was on disk; whether it was loaded; whether the compiler's modules were imported.
COMPILED, LOADED = "4.0 False False True", "4.0 True True False"


def test_the_cache_loads_without_the_compiler_and_notices_a_changed_callee(tiny, tmp_path):
    assert tiny() == COMPILED
    callee = tmp_path / "tiny" / "callee.py"
    os.utime(callee.with_name("caller.py"), (0, 0))
    assert tiny() == LOADED
    callee.write_text(callee.read_text().replace("x + 1", "x + 2"))
    assert tiny() == "6.0 False False True"


def test_a_damaged_cache_heals(tiny, tmp_path):
    tiny()
    for pattern, share in (("*.nbi", 0), ("*.nbc", 0.5)):
        (file,) = (tmp_path / "cache").rglob(pattern)
        os.truncate(file, int(share * file.stat().st_size))
        assert tiny() == COMPILED
    assert tiny() == LOADED


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.99])
@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_file_cut_anywhere_counts_as_missing(tmp_path, pattern, share):
    files = jit._Files(str(tmp_path), "entry", "stamp")
    files.save("key", "code" * 100)
    (file,) = tmp_path.glob(pattern)
    os.truncate(file, int(share * file.stat().st_size))
    assert files.load("key") is None
    files.save("key", "new")
    assert files.load("key") == "new"


def test_disabling_the_compiler_is_refused_with_the_reason(tiny):
    assert "ImportError: delaydash cannot run with NUMBA_DISABLE_JIT set" in tiny(NUMBA_DISABLE_JIT="1")


def test_a_folder_is_writable_only_if_a_write_succeeds(tmp_path):
    (tmp_path / "file").touch()
    assert jit.can_write(tmp_path / "new" / "folder") and not any((tmp_path / "new" / "folder").iterdir())
    assert not jit.can_write(tmp_path / "file" / "folder")
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    script = f"import pathlib; from {jit.__name__} import can_write; {full_disk}; print(can_write(pathlib.Path('.')))"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True) == "False\n"
