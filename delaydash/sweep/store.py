"""A sweep's files: its finished pieces in a folder, and then the result in their place."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import re
import secrets
import zipfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import IO

import numpy as np

from ..errors import DelayDashError
from ..model_choice import describe
from . import netcdf
from .base import Piece, Sweep

FORMAT = 1

_OWN_FILE = re.compile(r"[0-9a-f]{16}-\w+\.(npz|part)")


class Store:
    """A piece's name holds a hash of all that it depends on, so two sweeps' pieces never mix."""

    def __init__(self, sweep: Sweep, output: Path) -> None:
        if output.exists() and not output.is_file():
            raise DelayDashError(f"The result must go to a file, and {output} is not one.")
        if not output.parent.is_dir():
            raise DelayDashError(f"Cannot write {output}: there is no folder {output.parent}.")
        self.sweep, self.output = sweep, output
        self.folder = output.with_name(f"{output.name}.pieces")
        self._attributes: dict[str, str | int] = {
            "format": FORMAT,
            "kind": sweep.kind,
            "delaydash_version": version("delaydash"),
            "model": json.dumps(describe(sweep.model)),
            "settings": json.dumps(sweep.settings),
        }
        identity = json.dumps([self._attributes, sweep.pieces])
        self._id = self._attributes["id"] = hashlib.sha256(identity.encode()).hexdigest()[:16]
        axes = [axis["name"] for key in ("x", "y") if (axis := sweep.settings.get(key))]
        held = sweep.model._held_fixed(*axes)
        self._attributes["held_fixed"] = json.dumps(held)  # it follows from the others, and so is no part of the id

    def is_complete(self) -> bool:
        """Whether the result exists. Any other file in its place is refused."""
        if self.output.exists() and netcdf.attribute(self.output, "id") != self._id:
            raise DelayDashError(
                f"{self.output} exists, and is not this sweep's result. Choose another --output, or replace it with "
                "--restart."
            )
        return self.output.exists()

    def open(self, restart: bool) -> list[int]:
        """The pieces still to compute, which include any that are damaged."""
        if restart:
            self._clear()
            self.output.unlink(missing_ok=True)  # or it would pass for this run's result after an interruption
        if any(path.suffix == ".npz" and not path.name.startswith(self._id) for path in self._files()):
            raise DelayDashError(
                f"{self.folder} holds pieces of another sweep, or of another release of delaydash. Choose another "
                "--output, or discard them with --restart."
            )
        self.folder.mkdir(exist_ok=True)
        return [index for index in range(self.sweep.pieces) if not self._is_sound(index)]

    def keep(self, index: int, piece: Piece) -> None:
        with self._replacing(self._path(index)) as file:
            np.savez(file, **piece)  # type: ignore[arg-type]

    def finish(self) -> None:
        variables = self.sweep.assemble(map(self._load, range(self.sweep.pieces)))
        with self._replacing(self.output) as file:
            netcdf.write(file, variables, self._attributes)
        self._clear()

    def _path(self, index: int) -> Path:
        return self.folder / f"{self._id}-{index}.npz"

    def _files(self) -> list[Path]:
        return [path for path in self.folder.glob("*") if _OWN_FILE.fullmatch(path.name)]

    def _load(self, index: int) -> Piece:
        with self._path(index).open("rb") as file, np.load(file) as arrays:
            return dict(arrays)

    def _is_sound(self, index: int) -> bool:
        try:
            with zipfile.ZipFile(self._path(index)) as archive:
                return archive.testzip() is None
        except (FileNotFoundError, EOFError, zipfile.BadZipFile):
            return False

    def _clear(self) -> None:
        for path in self._files():
            path.unlink(missing_ok=True)
        with contextlib.suppress(OSError):  # someone else's files stay
            self.folder.rmdir()

    @contextlib.contextmanager
    def _replacing(self, path: Path) -> Iterator[IO[bytes]]:
        """The file appears whole or not at all, also after a power cut."""
        draft = self.folder / f"{self._id}-{secrets.token_hex(8)}.part"
        try:
            with draft.open("wb") as file:
                yield file
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
