"""Each area's baselines, and how noisy it is."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from offtrend.core.types import Booleans, Floats
from offtrend.models.joint.fit import Fit
from offtrend.models.joint.posterior import Posterior

# An area is erratic if its counts' SD is this many times what is usual at its size.
ERRATIC = 1.4


@dataclass(frozen=True)
class Baselines:
    """The mean counts against which each cell is compared, as areas × periods.

    `common` is the mean count had the area followed the common trend at its own level. `local` is
    the mean count had it had no episode, and so includes its own drift and its region's.
    `extra_variance` is the variance of ordinary log rates about the common baseline, beyond Poisson
    noise.
    """

    common: Floats
    local: Floats
    extra_variance: Floats

    @classmethod
    def of(cls, fit: Fit, posterior: Posterior, expected: Floats) -> Self:
        usable, volatility = fit.counts.usable, fit.volatility.median[:, None]
        variances, regional = fit.variances, fit.predictors.regional
        ordinary = fit.offset + posterior.own_terms + posterior.drift
        log_rate = np.where(usable.any(axis=0) & fit.known[:, None], ordinary, np.nan)
        local = expected * np.exp(log_rate)
        # A lognormal's mean is above its median. Where counts are small, the fit has the mean.
        noise = variances.noise * volatility
        local *= np.exp(
            noise / 2 * noise * local / (variances.dispersion(volatility) + noise * local)
        )
        common = local * np.exp(-posterior.drift - regional)
        totals = np.where(usable, [local, common], 0).sum(axis=2, keepdims=True)
        common *= totals[0] / totals[1].clip(1e-300)
        scatter = np.log1p(variances.overdispersion * volatility / np.maximum(common, 1e-9))
        around = float(regional[usable].var())
        return cls(common, local, noise + scatter + variances.drift_at(volatility) + around)


def noisiness(fit: Fit, posterior: Posterior) -> tuple[Floats, Booleans]:
    """Return each area's noise ratio, and whether the area is erratic.

    The ratio is the SD of its counts over the SD that is usual at its size. An area is erratic if
    the ratio is at least ERRATIC and its volatility is above the median with 95% probability.
    """
    curves, variances, volatility = posterior.curves, fit.variances, fit.volatility
    excess = variances.cell_noise(curves) + variances.drift
    share = (excess / (excess + curves.variance) * fit.counts.usable).sum(axis=1)
    share /= fit.counts.usable.sum(axis=1).clip(1)
    ratio = np.where(fit.known, np.sqrt(1 + share * (volatility.median - 1)), np.nan)
    return ratio, (ratio >= ERRATIC) & (volatility.meanlog > 1.645 * volatility.sdlog)
