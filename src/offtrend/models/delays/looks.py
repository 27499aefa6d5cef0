"""Allow for judging a count again each time it grows, as a trial does for interim analyses.

A look's information fraction is the share of its variance that the final count accounts for. Early
looks have little, so their z-scores are discounted, as in the boundaries of Wang and Tsiatis
(1987). That saves most of the alarm rate for the looks that can find an outbreak.
"""

import numpy as np
from scipy.special import ndtri, owens_t

from offtrend.core.surveillance import Looks
from offtrend.core.types import Floats
from offtrend.kernels.forecast import Forecast, Observations

# A z-score is multiplied by its information to this power: 0 is Pocock's, and 1/2 O'Brien and
# Fleming's, which would leave a first look almost no say.
_DISCOUNT = 0.25


def repeated_looks(
    data: Observations, forecast: Forecast, share: Floats, alarm_rate: float
) -> Looks:
    """Return each cell's discount, and each series' effective number of looks.

    `share` is the reported share by series and lag, and the other arrays are periods × series.
    """
    recent = min(share.shape[1], len(data.least))
    mean, variance, exposure_variance = (
        x[::-1][:recent].T for x in (forecast.mean, forecast.variance, data.exposure_variance)
    )
    reporting_variance = (
        mean * np.abs(1 - share[:, :recent]).clip(max=1) + mean**2 * exposure_variance
    )
    information = (1 - reporting_variance / variance).clip(1e-3, 1)
    discount = np.ones(data.least.shape)
    discount[-recent:] = (information**_DISCOUNT).T[::-1]
    return Looks(
        discount, effective_looks(information[:, : (information < 1).any(axis=0).sum()], alarm_rate)
    )


def effective_looks(information: Floats, alarm_rate: float) -> Floats:
    """Return for each series the factor by which its early looks multiply its false alarms.

    Two looks are correlated by the square root of the ratio of their information. A false alarm is
    either in the final count or in some look but not the next, and those chances are added up
    (Hunter, 1976). The next look is given the same threshold, which is near enough.
    """
    ratio = (
        information
        / np.c_[information[:, 1:], np.ones(len(information))][:, : information.shape[1]]
    )
    correlation = np.sqrt(np.minimum(ratio, 1 / ratio))
    slope, looks = np.sqrt((1 - correlation) / (1 + correlation)), np.ones(len(information))
    for _ in range(3):  # the threshold depends a little on the answer
        rate = alarm_rate / looks
        thresholds = -ndtri(rate)[:, None] / information**_DISCOUNT
        looks = 1 + 2 * owens_t(thresholds, slope).sum(axis=1) / rate
    return looks
