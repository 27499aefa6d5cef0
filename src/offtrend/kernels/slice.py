"""Slice-sample many independent numbers at once, as the NumPy twin of fortran/slice.f90."""

from collections.abc import Callable

import numpy as np

from offtrend.core.types import Floats
from offtrend.kernels.random import uniform

_MOST_STEPS = 1000


def slice_update(
    log_density: Callable[[Floats], Floats],
    current: Floats,
    seeds: np.ndarray,
    bounds: tuple[float, float] | None = None,
) -> Floats:
    """Return the values that follow `current`, each from the random stream that its seed names.

    An interval starts with a width of 1 and steps out by 1 (Neal, 2003), unless `bounds` give it.
    """
    level = log_density(current) + np.log(1 - uniform(seeds, 1))
    if bounds:
        low, high = (np.full(len(current), end) for end in bounds)
    else:
        low = current - uniform(seeds, 2)
        high = low + 1
        for end, outwards in ((low, -1), (high, 1)):
            for _ in range(_MOST_STEPS):
                if not (inside := log_density(end) >= level).any():
                    break
                end += outwards * inside
    following, pending = current.copy(), np.ones(len(current), dtype=bool)
    for step in range(1, _MOST_STEPS + 1):
        trial = low + (high - low) * uniform(seeds, 2 + step)
        accepted = pending & (log_density(trial) >= level)
        following[accepted] = trial[accepted]
        if not (pending := pending & ~accepted).any():
            break
        low, high = np.where(trial < current, trial, low), np.where(trial < current, high, trial)
    return following
