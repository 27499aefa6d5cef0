"""Load the Fortran library."""

import ctypes
import functools
import logging
import os
import threading
from pathlib import Path

import numpy as np

from offtrend.kernels.build import CompilerError, build_library

log = logging.getLogger(__name__)

_FOLDER = Path(__file__).resolve().parent
# Present in a checkout, but not beside an installed wheel.
FORTRAN_FOLDER = _FOLDER.parents[2] / "fortran"
_loading = threading.Lock()


def fortran() -> ctypes.CDLL | None:
    """Return the Fortran library, or None if the NumPy versions of the kernels are to run.

    They run if the library cannot be built or loaded, or if OFFTREND_KERNELS is "numpy".
    """
    if os.environ.get("OFFTREND_KERNELS") == "numpy":
        return None
    with _loading:
        return _load()


def kernels_in_use() -> str:
    return "numpy" if fortran() is None else "fortran"


def doubles(values: object) -> np.ndarray:
    return np.ascontiguousarray(values, dtype=np.float64)


@functools.cache
def _load() -> ctypes.CDLL | None:
    try:
        if (FORTRAN_FOLDER / "c_interface.f90").exists():
            # An edited source takes effect with no reinstall.
            path = build_library(FORTRAN_FOLDER, _FOLDER)
        else:
            path = next(builds := _FOLDER.glob("libkernels-*"), None)
            if any(builds):  # as in a copy of a checkout's package, where a stale one would crash
                raise OSError("there are several builds, and no source to tell which is current")
        if path is not None:
            return ctypes.CDLL(str(path))
        reason = "offtrend was installed with no working Fortran compiler"
    except CompilerError as error:
        reason = str(error)
    except OSError as error:
        reason = f"the Fortran kernels did not load: {error}"
    log.warning("Using the NumPy kernels, which give the same results more slowly (%s).", reason)
    return None
