"""Load the Fortran library and call into it."""

import ctypes
import functools
import logging
import os
import threading
from pathlib import Path

import numpy as np

from offtrend.kernels.build import build_library

log = logging.getLogger(__name__)

_FOLDER = Path(__file__).resolve().parent
# Present in a checkout, but not beside an installed wheel.
FORTRAN_FOLDER = _FOLDER.parents[2] / "fortran"
_loading = threading.Lock()


def fortran() -> ctypes.CDLL | None:
    """The library, or None if the NumPy twins are to run, as OFFTREND_KERNELS=numpy demands."""
    if os.environ.get("OFFTREND_KERNELS") == "numpy":
        return None
    with _loading:
        return _load()


def kernels_in_use() -> str:
    return "numpy" if fortran() is None else "fortran"


def call(library: ctypes.CDLL, name: str, *arguments: int | float | np.ndarray) -> None:
    """Call a subroutine. Integers go as int64, floats as double, and arrays by reference."""
    subroutine = getattr(library, name)
    subroutine.restype = None
    subroutine(*map(_to_c, arguments))


def doubles(values: object) -> np.ndarray:
    return np.ascontiguousarray(values, dtype=np.float64)


def _to_c(argument: int | float | np.ndarray) -> object:
    if isinstance(argument, np.ndarray):
        if not argument.flags.c_contiguous or argument.dtype not in (np.float64, np.int64):
            raise TypeError("The kernels take contiguous arrays of float64 or int64.")
        return ctypes.c_void_p(argument.ctypes.data)
    return ctypes.c_double(argument) if isinstance(argument, float) else ctypes.c_int64(argument)


@functools.cache
def _load() -> ctypes.CDLL | None:
    try:
        if (FORTRAN_FOLDER / "c_interface.f90").exists():
            # An edited source takes effect with no reinstall.
            path = build_library(FORTRAN_FOLDER, _FOLDER)
        else:
            path = next(_FOLDER.glob("libkernels-*.so"), None)
        if path is not None:
            return ctypes.CDLL(str(path))
        reason = "offtrend was installed with no Fortran compiler"
    except OSError as error:
        reason = f"the Fortran kernels did not load: {error}"
    log.warning("Using the NumPy kernels, which give the same results more slowly (%s).", reason)
    return None
