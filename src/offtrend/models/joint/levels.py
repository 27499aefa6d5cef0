"""The prior on an area's level: heavy-tailed, and centred on what its neighbours' suggest."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from offtrend.core.neighbours import Neighbours
from offtrend.core.types import Floats

FREEDOM = 3
MIN_SCALE = 0.05


@dataclass(frozen=True)
class LevelPrior:
    centre: Floats
    scale: float

    def density(self, levels: Floats) -> Floats:
        """Student's t, up to a constant, at areas × levels."""
        distance = (levels - self.centre[:, None]) / self.scale
        return (1 + distance**2 / FREEDOM) ** -2 / self.scale

    @classmethod
    def fit(cls, cases: Floats, due: Floats, neighbours: Neighbours) -> Self:
        """From each area's ordinary cases, and those due at a level of zero."""
        overall = (cases.sum() + 0.5) / due.sum()
        due = due * overall
        estimate = np.log((cases + 0.5) / (due + 0.5))
        precision = np.where(due > 0, (cases + due) / 2, 0)
        variance = _excess(estimate, precision)
        weight = precision / (1 + variance * precision)
        mean = np.average(estimate, weights=weight)

        # The neighbours' mean, drawn towards the map's where they say little.
        nearby = neighbours.adjacency @ (weight * (estimate - mean))
        nearby /= neighbours.adjacency @ weight + 1 / variance
        slope = np.clip((weight * nearby) @ (estimate - mean) / (weight @ nearby**2 + 1), 0, 1)
        centre = mean + slope * nearby
        return cls(centre + np.log(overall), float(np.sqrt(_excess(estimate - centre, precision))))


def _excess(residual: Floats, precision: Floats) -> float:
    """The variance of residuals beyond their sampling noise, by weighted moments."""
    variance = 0.1
    for _ in range(5):
        weight = precision / (1 + variance * precision) ** 2
        surplus = weight @ (precision * residual**2 - 1) / (weight @ precision)
        variance = max(float(surplus), MIN_SCALE**2)
    return variance
