"""Results as classic NetCDF, which SciPy writes and xarray opens without another library."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import IO

import numpy as np
from scipy.io import netcdf_file

from .base import Variable


def write(file: IO[bytes], variables: Mapping[str, Variable], attributes: Mapping[str, str | int]) -> None:
    """Closes the file."""
    with netcdf_file(file, "w", version=2) as dataset:
        for name, value in attributes.items():
            setattr(dataset, name, value.encode() if isinstance(value, str) else value)
        for name, (dimensions, values, meaning) in variables.items():
            if text := values.dtype.kind == "U":  # the format has no strings, only rows of bytes
                dimensions = (*dimensions, f"{name}_bytes")
                values = np.char.encode(values, "utf-8").view("S1").reshape(len(values), -1)
            for dimension, length in zip(dimensions, values.shape, strict=True):
                if dimension not in dataset.dimensions:
                    dataset.createDimension(dimension, length)
            stored = dataset.createVariable(name, values.dtype, dimensions)
            stored[:] = values
            stored.long_name = meaning.encode()
            if text:
                stored._Encoding = "utf-8"


def attribute(path: Path, name: str) -> str | None:
    """None also if the file is not NetCDF, or is cut short."""
    with path.open("rb") as file:
        try:
            with netcdf_file(file, mmap=False) as dataset:
                return getattr(dataset, name).decode()
        except (TypeError, ValueError, IndexError, KeyError, AttributeError):
            return None
