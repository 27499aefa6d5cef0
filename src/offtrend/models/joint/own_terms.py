"""What is each area's own and yet ordinary: its level, its seasons and its days of the week."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from offtrend.core.types import Booleans, Floats, Integers
from offtrend.models.joint.constants import FREEDOM

_LEAST_LEVEL_SD = 0.05


@dataclass(frozen=True)
class OwnTerms:
    """Each area's level and seasonal waves, which are random effects.

    `basis` is terms × periods: a constant, and then a cosine and a sine for each wave. `waves` has
    the waves' lengths in periods, and `coefficients` is areas × terms.

    `group` is 0 for the level, and numbers the waves from 1. The terms of a group share a prior
    variance, its `scale`, and `z_score` is that estimate over its standard error. Levels are
    Student's t, so `variance` gives each area its own prior variance for each term.
    """

    basis: Floats
    group: Integers
    waves: tuple[float, ...]
    scale: Floats
    variance: Floats
    coefficients: Floats
    z_score: Floats

    @classmethod
    def start(cls, levels: Floats, n_periods: int, cycles: tuple[float, ...]) -> Self:
        """Return starting values, with these levels and with every wave at zero.

        A cycle of seven days gets three harmonics. Any other is taken to be smoother, and gets two.
        """
        waves = [x / k for x in cycles for k in range(1, 4 if x == 7 else 3) if x / k >= 2]
        angle = 2 * np.pi * np.arange(n_periods) / np.array(waves)[:, None]
        pairs = np.stack([np.cos(angle), np.sin(angle)], axis=1).reshape(-1, n_periods)
        group = (np.arange(len(pairs) + 1) + 1) // 2
        coefficients = np.zeros((len(levels), len(group)))
        coefficients[:, 0] = levels
        scale = np.array([levels.var() + _LEAST_LEVEL_SD**2, *[0.01] * len(waves)])
        variance = _variances(scale, group, levels**2)
        basis = np.vstack([np.ones(n_periods), pairs])
        return cls(basis, group, tuple(waves), scale, variance, coefficients, np.zeros(len(scale)))

    @property
    def fitted(self) -> Floats:
        """Return each cell's level plus its seasonal waves, on the log scale."""
        return self.coefficients @ self.basis

    def updated(self, moments: Floats, known: Booleans) -> Self:
        """Return the terms with new coefficients and re-estimated prior variances.

        `moments` is areas × 2 × terms, with the coefficients' posterior means and mean squares. The
        levels' scale takes MacKay's (1992) step, and the waves' scales a step of Fisher scoring.
        """
        means, squares = moments[:, 0], moments[:, 1]
        explained = (means**2 / self.variance)[known]
        effective_df = (1 - (squares - means**2) / self.variance)[known].clip(1e-9, 1)
        score, information = (
            np.bincount(self.group, x.sum(axis=0))
            for x in (explained - effective_df, effective_df**2)
        )
        scale = self.scale * np.clip(1 + score / information, 0.1, 10)
        scale[0] = self.scale[0] * explained[:, 0].sum() / effective_df[:, 0].sum()
        scale = scale.clip(1e-9, 100)
        scale[0] = max(scale[0], _LEAST_LEVEL_SD**2)
        return replace(
            self,
            scale=scale,
            variance=_variances(scale, self.group, squares[:, 0]),
            coefficients=means,
            z_score=(information + score) / np.sqrt(2 * information),
        )

    def without_faint_waves(self) -> Self:
        """Drop the waves whose variance is not clearly above zero, since they only cost time."""
        kept = self.z_score > 1.5
        kept[0] = True
        terms = kept[self.group]
        return type(self)(
            self.basis[terms],
            (kept.cumsum() - 1)[self.group[terms]],
            tuple(np.compress(kept[1:], self.waves).tolist()),
            self.scale[kept],
            self.variance[:, terms],
            self.coefficients[:, terms],
            self.z_score[kept],
        )


def _variances(scale: Floats, group: Integers, level_squares: Floats) -> Floats:
    """Return each area's prior variance for each term, with the level's from EM for Student's t."""
    variance = np.tile(scale[group], (len(level_squares), 1))
    variance[:, 0] = (FREEDOM * scale[0] + level_squares) / (FREEDOM + 1)
    return variance
