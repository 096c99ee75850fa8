"""How the core is compiled, and where the machine code is kept between starts."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numba
from llvmlite import binding
from numba.core import caching, compiler, registry, runtime

from .references import referred

Function = TypeVar("Function", bound=Callable[..., Any])

_HERE = Path(__file__).parent

# Called once, when an entry is first missing from the cache. It may fill the cache, which spares the compiling here.
BEFORE_COMPILING: list[Callable[[], None]] = []

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise ImportError(
        "delaydash cannot run with NUMBA_DISABLE_JIT set: its solvers use vector instructions that exist only in "
        "compiled code. Unset the variable for this process."
    )


@functools.cache
def _fingerprint(module: str) -> str:
    """Hash of a module and all it imports from here: numba alone would miss a changed callee in another file."""
    source = (_HERE / f"{module}.py").read_text(encoding="utf-8")
    imported = re.findall(r"^from \.(\w+) import", source, re.MULTILINE)
    return hashlib.sha256("".join([source, *map(_fingerprint, imported)]).encode()).hexdigest()


def can_write(folder: Path) -> bool:
    """By trying it: permissions tell nothing of a full disk, and are often wrong on a network's."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
            file.write(b"?")
    except OSError:
        return False
    return True


@functools.cache
def cache_folder() -> Path:
    """NUMBA_CACHE_DIR if set, else beside the package, else the user's cache folder."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen) / "delaydash"
    beside = _HERE / "__pycache__"
    if any(beside.glob("*.nbi")) or can_write(beside):
        return beside
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "delaydash"


class _Locator(caching.InTreeCacheLocator):
    """Unlike numba's own, it reads from a read-only folder and trusts contents rather than file times."""

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return _fingerprint(Path(self._py_file).stem)

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> _Locator:
        return cls(py_func, py_file)


class _Implementation(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)  # type: ignore[assignment]


class _Files(caching.IndexDataCacheFile):
    """A damaged file counts as missing, so it is compiled and written anew. Unpickling one can raise anything."""

    def _load_index(self) -> Any:
        with contextlib.suppress(Exception):
            return super()._load_index()
        return {}

    def _load_data(self, name: str) -> Any:
        with contextlib.suppress(Exception):
            return super()._load_data(name)
        return None


class _Cache(caching.FunctionCache):
    _impl_class = _Implementation

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _Files(self.cache_path, self._impl.filename_base, self._impl.locator.get_source_stamp())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba's own would first import all that compiling needs, which takes longer than the loading.
        runtime.rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            loaded = self._load_overload(sig, target_context)
            if loaded is None and BEFORE_COMPILING:
                BEFORE_COMPILING.pop()()
                loaded = self._load_overload(sig, target_context)
            return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a read-only disk costs a compilation at each start, nothing else
            super().save_overload(sig, data)


class _Compiler(compiler.Compiler):
    """Makes an entry call its own copies of the inner functions, as it does once loaded from the cache.

    Otherwise it calls whichever copies the process has first. Those fuse other multiplications, so the last digits
    would depend on what that process compiled, and in which order.
    """

    def compile_extra(self, func: Any) -> Any:
        library = self.state.library = self.state.targetctx.codegen().create_library(func.__qualname__)
        library.enable_object_caching()
        optimise = library._optimize_final_module

        def optimise_and_hide() -> None:
            optimise()
            for function in library._final_module.functions:
                if function.linkage.name == "linkonce_odr":
                    function.linkage = "internal"

        library._optimize_final_module = optimise_and_hide
        return super().compile_extra(func)


class _InnerCompiler(compiler.Compiler):
    """Prepares an inner function for linking into entries, and neither optimises nor emits it by itself.

    Numba would do both, each time with the function's whole call tree, for machine code that never runs. If its
    library lacks any of the parts that this relies on, the function is compiled in the ordinary way.
    """

    relied_on = "_optimize_final_module", "_final_module", "_shared_module", "_get_module_for_linking", "_finalized"

    def compile_extra(self, func: Any) -> Any:
        library = self.state.targetctx.codegen().create_library(func.__qualname__)
        if all(hasattr(library, name) for name in self.relied_on):
            library._optimize_final_module = functools.partial(_set_aside_for_linking, library)
            library.enable_object_caching()
            self.state.library = library
            self.state.flags.no_cpython_wrapper = self.state.flags.no_cfunc_wrapper = True
        return super().compile_extra(func)


def _set_aside_for_linking(library: Any) -> None:
    """Keep the library's module for its callers, and leave it only the variables that numba sets after emitting."""
    library._finalized = True
    library._get_module_for_linking()
    variables = [str(each) for each in library._final_module.global_variables if each.linkage.name == "common"]
    stub = binding.parse_assembly("\n".join(variables))
    stub.triple, stub.data_layout = library._final_module.triple, library._final_module.data_layout
    library._final_module = stub


class _Inner(registry.CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Without `unliteral`, numba would compile a copy for each constant that a caller passes.
        return super().get_call_template(tuple(referred(numba.types.unliteral(arg)) for arg in args), kws)

    def __call__(self, *args: Any, **kws: Any) -> NoReturn:
        raise TypeError(f"{self.py_func.__name__} has no machine code of its own. Call it from an `entry` function.")


# Fused multiply-add only: full fastmath would remove the checks for NaN.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}


def entry(function: Function) -> Function:
    """A function that Python calls: cached on disk, and run without the GIL."""
    dispatcher = numba.njit(nogil=True, pipeline_class=_Compiler, **_OPTIONS)(function)
    dispatcher._cache = _Cache(function)
    return dispatcher


def inner(function: Function, forceinline: bool = False) -> Function:
    """A function that only compiled code calls. It cannot allocate, so it need not count references."""
    options = _OPTIONS | {"nopython": True, "_nrt": False, "forceinline": forceinline}
    return cast(Function, _Inner(function, targetoptions=options, pipeline_class=_InnerCompiler))


def inline(function: Function) -> Function:
    """Like `inner`, for a body so short that passing its arrays would cost more than running it."""
    return inner(function, forceinline=True)


def is_cached(function: Any) -> bool:
    """Whether machine code for this processor is on disk for an `entry` function."""
    processor = function.targetctx.codegen().magic_tuple()
    files = function._cache._cache_file
    return any(key[1] == processor and files.load(key) is not None for key in files._load_index())
