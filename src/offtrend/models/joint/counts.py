"""A panel's counts as the joint model sees them: each is a range, most of width zero."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammaln, softmax

from offtrend.core.panel import Panel
from offtrend.core.types import Booleans, Floats

# A wider range says next to nothing, and is treated as missing.
WIDEST_RANGE = 200


@dataclass(frozen=True)
class Counts:
    """All three are zero in a missing cell."""

    least: Floats
    most: Floats
    expected: Floats

    @classmethod
    def of(cls, panel: Panel) -> Self:
        least, most = panel.counts, panel.counts
        if panel.bounds is not None:
            least, most = (np.fmax(panel.counts, panel.bounds[..., end]) for end in (0, 1))
        usable = (most - least <= WIDEST_RANGE) & (panel.expected > 0)
        return cls(*(np.where(usable, values, 0) for values in (least, most, panel.expected)))

    @property
    def usable(self) -> Booleans:
        return self.expected > 0

    def completed(self, mean: Floats, noise: Floats) -> Floats:
        """The counts, with each range replaced by its negative binomial mean. Never shown."""
        ranged = self.most > self.least
        if not ranged.any():
            return self.least
        least, most, centre, noise = (
            x[ranged][:, None] for x in (self.least, self.most, mean, noise)
        )
        cases = least + np.arange((most - least).max() + 1)
        odds = np.log(np.maximum(centre, 1e-300) / (centre + 1 / noise))
        log_mass = gammaln(cases + 1 / noise) - gammaln(cases + 1) + cases * odds
        counts = self.least.copy()
        counts[ranged] = (softmax(np.where(cases <= most, log_mass, -np.inf), axis=1) * cases).sum(
            1
        )
        return counts
