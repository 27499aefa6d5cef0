"""Draw random effects over space and time."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from offtrend.core.neighbours import Neighbours
from offtrend.core.types import Floats


def car_field(neighbours: Neighbours, dependence: float, rng: np.random.Generator) -> Floats:
    """Draw a conditional autoregressive field at unit scale.

    An intrinsic one sums to zero in each component. Islands get zero.
    """
    size = len(neighbours.areas)
    # Noise whose covariance is the precision Q, so that Q⁻¹ noise has covariance Q⁻¹.
    on_edges = np.sqrt(dependence) * rng.standard_normal(len(neighbours.edges))
    noise = np.sqrt((1 - dependence) * neighbours.degree) * rng.standard_normal(size)
    np.add.at(noise, neighbours.edges[:, 0], on_edges)
    np.add.at(noise, neighbours.edges[:, 1], -on_edges)

    # Q is singular on islands and, if intrinsic, on each component. Pinning one area mends that.
    component = neighbours.component
    pinned = (neighbours.degree == 0).astype(float)
    if dependence == 1:
        pinned[np.unique(component, return_index=True)[1]] = 1
    field = spsolve(
        (neighbours.car_precision(dependence) + sparse.diags_array(pinned)).tocsc(), noise
    )
    if dependence == 1:
        field -= (np.bincount(component, field) / np.bincount(component))[component]
    return field


def random_walk(n_periods: int, step_sd: float, rng: np.random.Generator) -> Floats:
    """Draw a first-order random walk, centred on zero."""
    walk = rng.normal(0, step_sd, n_periods).cumsum()
    return walk - walk.mean()


def autoregression(
    shape: tuple[int, int], sd: float, correlation: float, rng: np.random.Generator
) -> Floats:
    """Draw an independent stationary AR(1) series in each row, whose values have SD `sd`."""
    series = rng.normal(0, sd, shape)
    for period in range(1, shape[1]):
        series[:, period] *= np.sqrt(1 - correlation**2)
        series[:, period] += correlation * series[:, period - 1]
    return series


def regional(
    places: Floats, n_periods: int, sd: float, correlation: float, rng: np.random.Generator
) -> Floats:
    """Draw a field that is AR(1) in time, and smooth over a quarter of the unit of `places`.

    It is a sum of random waves, whose correlation in space is Gaussian (Rahimi and Recht, 2007).
    """
    n_waves = 100
    phase = places @ rng.normal(0, 4, (places.shape[1], n_waves))
    waves = np.hstack([np.cos(phase), np.sin(phase)]) / np.sqrt(n_waves)
    return waves @ autoregression((2 * n_waves, n_periods), sd, correlation, rng)


def seasons(shape: tuple[int, int], length: float, sd: float, rng: np.random.Generator) -> Floats:
    """Draw a seasonal wave for each row: a sine and a cosine with random coefficients."""
    angle = 2 * np.pi * np.arange(shape[1]) / length
    return rng.normal(0, sd, (shape[0], 2)) @ np.array([np.sin(angle), np.cos(angle)])
