"""Choose which areas are unusual."""

from itertools import cycle, islice, product

import numpy as np
from scipy.stats import rankdata

from offtrend.core.neighbours import Neighbours
from offtrend.core.types import Booleans, Floats
from offtrend.errors import InputError

EXPECTED_PERCENTILES = (50, 25, 75, 10, 90)
RISK_BANDS = ((10, 30), (45, 55), (70, 90))


def place_isolated(neighbours: Neighbours, expected: Floats, risk: Floats, number: int) -> Booleans:
    """Choose areas that share no border, across the range of size and risk (Redman, section 2.1).

    Each pairing of a percentile with a band of risk takes the free area in that band whose
    expected count is nearest the percentile. If the band has no free area, any will do.
    """
    size_percentile, risk_percentile = (
        100 * (rankdata(x) - 0.5) / len(x) for x in (expected, risk)
    )
    chosen = np.zeros(len(expected), dtype=bool)
    free = ~chosen
    for target, (low, high) in islice(cycle(product(EXPECTED_PERCENTILES, RISK_BANDS)), number):
        if not free.any():
            raise InputError(
                f"Only {chosen.sum()} of {number} unusual areas could be placed with no shared "
                "border. Ask for fewer, or for clustered ones."
            )
        in_band = free & (risk_percentile >= low) & (risk_percentile <= high)
        candidates = np.flatnonzero(in_band if in_band.any() else free)
        area = candidates[np.abs(size_percentile[candidates] - target).argmin()]
        chosen[area] = True
        free[[area, *neighbours.of(area)]] = False
    return chosen


def place_clustered(
    neighbours: Neighbours, number: int, preference: float, rng: np.random.Generator
) -> Booleans:
    """Choose areas by preferential attachment (Redman, section 7.4).

    Each area that is chosen adds `preference` to the weights of its neighbours.
    """
    weights = np.ones(len(neighbours.areas))
    chosen = np.zeros(len(weights), dtype=bool)
    for _ in range(number):
        open_weights = np.where(chosen, 0, weights)
        area = rng.choice(len(weights), p=open_weights / open_weights.sum())
        chosen[area] = True
        weights[neighbours.of(area)] += preference
    return chosen


def place_nearest(places: Floats, number: int, rng: np.random.Generator) -> Booleans:
    """Choose one area at random and those nearest to it, `number` in all."""
    distance = np.linalg.norm(places - rng.choice(places), axis=1)
    return distance.argsort(kind="stable").argsort() < number
