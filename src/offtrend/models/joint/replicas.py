"""The data's residuals beside those of counts that the fitted model would give."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from offtrend.core.types import Booleans, Floats
from offtrend.kernels.areas import Series, weigh_areas
from offtrend.kernels.episodes import Prior
from offtrend.models.joint.counts import Counts
from offtrend.models.joint.fit import Fit

# A small table is simulated several times, to give about this many cells in all.
_CELLS = 10_000
_MOST_REPLICAS = 30
_FIRST = np.zeros(1, dtype=np.int64)
_NO_EPISODES = Prior(_FIRST, _FIRST, 1, np.array([1.0, 2.0]), np.zeros((1, 2, 1)), 0.0, 0)


def residuals(fit: Fit, left_out: Booleans, rng: np.random.Generator) -> Floats:
    """Return standardised residuals for the data and for tables simulated from the fit.

    The result is tables × areas × periods, with the data first. Each residual compares a cell with
    what the area's other cells predict. It is NaN where the cell is `left_out` or has no count.
    """
    counts = replace(fit.counts, expected=fit.counts.expected * ~left_out)
    number = int(np.clip(_CELLS // left_out.size, 1, _MOST_REPLICAS))
    tables = [counts, *(_simulate(fit, counts, rng) for _ in range(number))]
    stacked = Counts(*np.concatenate([(x.least, x.most, x.expected) for x in tables], axis=1))
    found = _standardise(fit, stacked, len(tables))
    return np.where(stacked.usable, found, np.nan).reshape(len(tables), *left_out.shape)


def _simulate(fit: Fit, counts: Counts, rng: np.random.Generator) -> Counts:
    """Draw a table of counts from the fitted model, with no episodes.

    If the data have suppressed cells, counts within their median range are suppressed here too.
    """
    variances, volatility = fit.variances, fit.volatility.median[:, None]
    noise, drift = rng.standard_normal((2, *counts.expected.shape))
    rho = variances.correlation
    for period in range(1, drift.shape[1]):
        drift[:, period] = rho * drift[:, period - 1] + np.sqrt(1 - rho**2) * drift[:, period]
    log_rate = fit.offset + fit.own.fitted + np.sqrt(variances.noise * volatility) * noise
    log_rate += np.sqrt(variances.drift_at(volatility) + fit.extra_drift[:, None]) * drift
    mean = np.minimum(counts.expected * np.exp(log_rate.clip(-300, 300)), 1e12)
    scale = variances.overdispersion * volatility
    cases = rng.poisson(rng.gamma(mean / scale, scale)).astype(float)
    least = most = cases
    if (ranged := fit.counts.most > fit.counts.least).any():
        low, high = np.median([fit.counts.least[ranged], fit.counts.most[ranged]], axis=1).round()
        hidden = (cases >= low) & (cases <= high)
        least, most = np.where(hidden, low, cases), np.where(hidden, high, cases)
    return Counts(least, most, counts.expected)


def _standardise(fit: Fit, counts: Counts, n_tables: int) -> Floats:
    """Return the leave-one-out residuals of `n_tables` tables, stacked along the areas' axis."""
    offset, own, own_variance, volatility = (
        np.tile(x, (n_tables, 1))
        for x in (fit.offset, fit.own.fitted, fit.own.variance, fit.volatility.median[:, None])
    )
    variances, reference = fit.variances, offset + own
    for _ in range(3):
        curves = counts.linearise(reference, variances.dispersion(volatility))
        series = Series(
            curves.centre - offset,
            curves.precision,
            variances.cell_noise(curves),
            variances.drift_at(volatility) + np.tile(fit.extra_drift, n_tables)[:, None],
            variances.correlation,
            fit.own.basis,
            own_variance,
            volatility,
            np.zeros(volatility.shape),
        )
        weighed = weigh_areas(series, _NO_EPISODES, sparse.csr_array((len(offset), 2)))
        smooth = offset + weighed.moments[:, 0] @ fit.own.basis + weighed.drift
        reference = smooth + variances.likeliest_noise(counts, curves, smooth, volatility)
    return weighed.residual
