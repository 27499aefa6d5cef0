"""The NumPy twin of fortran/random.f90, which gives the same draws."""

import numpy as np

from offtrend.core.types import Floats


def uniforms(seed: int, offset: int, size: int) -> Floats:
    """The draws of a SplitMix64 stream that follow number `offset`."""
    counter = np.arange(offset + 1, offset + size + 1, dtype=np.uint64)
    bits: np.ndarray = np.uint64(seed) + counter * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> 31)) >> 11) * 2.0**-53


def draw_poisson(mean: float, seed: int, offset: int, size: int) -> Floats:
    reach = 9 * np.sqrt(mean) + 12
    lowest = np.floor(max(0, mean - reach))
    values = lowest + np.arange(int(mean + reach - lowest) + 1)
    cumulative = np.cumprod(np.append(1, mean / values[1:])).cumsum()
    return values[
        np.searchsorted(cumulative / cumulative[-1], uniforms(seed, offset, size), "right")
    ]
