"""Draw the same random numbers as fortran/random.f90 does, in NumPy."""

import numpy as np

from offtrend.core.types import Floats


def substream(seed: int | np.ndarray, counter: int | np.ndarray) -> np.ndarray:
    """Return the 53 bits of draw number `counter` of a SplitMix64 stream, to seed another."""
    steps = np.array(counter, dtype=np.uint64, ndmin=1) * np.uint64(0x9E3779B97F4A7C15)
    bits: np.ndarray = np.asarray(seed, dtype=np.uint64) + steps
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return (bits ^ (bits >> 31)) >> 11


def uniform(seed: int | np.ndarray, counter: int | np.ndarray) -> Floats:
    """Return draw number `counter` of a stream, which is uniform on [0, 1)."""
    return substream(seed, counter) * 2.0**-53


def uniforms(seed: int, offset: int, size: int) -> Floats:
    """Return the draws of a stream that follow number `offset`."""
    return uniform(seed, np.arange(offset + 1, offset + size + 1, dtype=np.uint64))


def draw_poisson(mean: float, seed: int, offset: int, size: int) -> Floats:
    """Return `size` Poisson counts, by inverting the draws of a stream after number `offset`."""
    reach = 9 * np.sqrt(mean) + 12
    lowest = np.floor(max(0, mean - reach))
    values = lowest + np.arange(int(mean + reach - lowest) + 1)
    cumulative = np.cumprod(np.append(1, mean / values[1:])).cumsum()
    return values[
        np.searchsorted(cumulative / cumulative[-1], uniforms(seed, offset, size), "right")
    ]
