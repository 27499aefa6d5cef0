"""Declare what a Fortran routine takes, and check it before every call.

Fortran trusts its caller, so a wrong shape or index would corrupt memory and raise no error.
"""

import ctypes
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from offtrend.kernels.library import fortran

_C_TYPES = {float: ctypes.c_double, int: ctypes.c_int64}


@dataclass(frozen=True)
class Size:
    """An argument that is the length of an axis. It is taken from the arrays, and never given."""

    least: int = 1


@dataclass(frozen=True)
class Value:
    """A number, or with a `shape` a C-ordered array, of float64 or int64.

    An axis is a length, the name of a `Size`, or such a name and "+1". The values must lie from
    `least` to `most`, or `below` a size; either limit may name a size. An `output` is written to.
    """

    kind: type
    shape: tuple[int | str, ...] | None = None
    least: float | None = None
    most: float | str | None = None
    below: str | None = None
    output: bool = False


def reals(*shape: int | str, **limits: Any) -> Value:
    return Value(float, shape, **limits)


def integers(*shape: int | str, **limits: Any) -> Value:
    return Value(int, shape, **limits)


class Routine:
    """A subroutine of c_interface.f90, with its arguments in their order there."""

    def __init__(self, name: str, **arguments: Size | Value) -> None:
        self.name, self.arguments = name, arguments

    def run(self, **given: Any) -> bool:
        """Check the arguments, call the routine, and return whether it ran.

        If there is no Fortran library the result is False, and the caller must run the NumPy twin.
        """
        values = self._check(given) | given
        if (library := fortran()) is None:
            return False
        subroutine = getattr(library, self.name)
        subroutine.restype = None
        subroutine(*(_to_c(values[name], declared) for name, declared in self.arguments.items()))
        return True

    def _check(self, given: Mapping[str, Any]) -> dict[str, int]:
        """Check that the arguments are as declared, and return the length of each named axis."""
        declared = {name: x for name, x in self.arguments.items() if isinstance(x, Value)}
        if odd := sorted(given.keys() ^ declared.keys()):
            raise TypeError(
                f"{self.name}: {', '.join(odd)} must be given if, and only if, declared."
            )
        sizes: dict[str, int] = {}
        for name, value in declared.items():
            self._check_type(name, value, given[name])
            if value.shape is not None:
                self._check_shape(name, value.shape, given[name].shape, sizes)
        for name, size in self.arguments.items():
            if isinstance(size, Size) and sizes[name] < size.least:
                raise ValueError(f"{self.name}: {name} must be at least {size.least}.")
        for name, value in declared.items():
            self._check_limits(name, value, given[name], sizes)
        return sizes

    def _check_type(self, name: str, declared: Value, value: Any) -> None:
        dtype = np.dtype(np.float64 if declared.kind is float else np.int64)
        if declared.shape is None:
            fits = isinstance(value, declared.kind | dtype.type)
            wanted = f"one {declared.kind.__name__}"
        else:
            fits = isinstance(value, np.ndarray) and value.dtype == dtype
            fits = fits and value.flags.c_contiguous and value.flags.aligned
            fits = fits and (value.flags.writeable or not declared.output)
            wanted = f"a {'writeable, ' * declared.output}C-ordered array of {dtype}"
        if not fits:
            raise TypeError(f"{self.name}: {name} must be {wanted}.")

    def _check_shape(
        self, name: str, axes: tuple[int | str, ...], shape: tuple[int, ...], sizes: dict[str, int]
    ) -> None:
        def length(axis: int | str, found: int) -> int:
            if isinstance(axis, int):
                return axis
            size, plus, _ = axis.partition("+1")
            return sizes.setdefault(size, found - bool(plus)) + bool(plus)

        if len(shape) != len(axes) or shape != tuple(map(length, axes, shape)):
            raise ValueError(f"{self.name}: {name} has shape {shape}, not {axes} with {sizes}.")

    def _check_limits(self, name: str, declared: Value, value: Any, sizes: dict[str, int]) -> None:
        most = sizes[declared.most] if isinstance(declared.most, str) else declared.most
        most = sizes[declared.below] - 1 if declared.below else most
        # Phrased so that NaN fails.
        if declared.least is not None and np.size(value) and not np.min(value) >= declared.least:
            raise ValueError(f"{self.name}: {name} must be at least {declared.least:g}.")
        if most is not None and np.size(value) and not np.max(value) <= most:
            raise ValueError(f"{self.name}: {name} must be at most {most:g}.")


def _to_c(value: Any, declared: Size | Value) -> Any:
    if isinstance(declared, Size):
        return ctypes.c_int64(value)
    if declared.shape is not None:
        return ctypes.c_void_p(value.ctypes.data)
    return _C_TYPES[declared.kind](value)
