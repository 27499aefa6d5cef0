"""Predictive checks: do the counts outside the flagged episodes look like the model's own?

A check fails only if the difference is both beyond chance and large enough to change the flags.
"""

import numpy as np

from offtrend.core.detection import Check, Comparison
from offtrend.core.neighbours import Neighbours
from offtrend.core.types import Floats
from offtrend.models.joint.constants import MOST_DRIFT

# A residual is far out beyond this many SDs.
_FAR = 3
# A difference is beyond chance at this many standard errors.
_CHANCE = 3.5
# The largest harmless differences from the simulations: two ratios, and two excess correlations.
_MOST_TAILS = 1.5
_MOST_SPREAD = 1.3
_MOST_IN_TIME = 0.1
_MOST_IN_SPACE = 0.05
# The longest lag that is checked, and the fewest cells on average in a stretch of time.
_LAGS = 12
_GROUP_CELLS = 100


def predictive_checks(
    residuals: Floats, mean: Floats, neighbours: Neighbours, drift: float
) -> list[Check]:
    """Compare the data's residuals with those of simulated tables, and return the checks.

    `residuals` is tables × areas × periods with the data first, as `replicas.residuals` gives it.
    `mean` is each cell's baseline count, and `drift` is the fitted variance of the drift.
    """
    checks = [_tails(residuals), _unevenness(residuals, mean)]
    # One wild count is a matter for the tails, and should not decide a correlation.
    bounded = residuals.clip(-_FAR, _FAR)
    checks.append(_in_time(bounded))
    if len(neighbours.edges):
        checks.append(_in_space(bounded, neighbours))
    return [*checks, _drift_size(drift**0.5)]


def _check(
    name: str, value: float, failed: bool, finding: str, harm: str, shown: Comparison | None
) -> Check:
    meaning = harm if failed else "That is slight, or within chance."
    return Check(name, float(value), not failed, finding, meaning, shown)


def _compared(label: str, measure: str, at: list[str], values: Floats) -> Comparison:
    """Return the data's values beside the mean of the simulated tables', for plotting.

    `values` is tables × points, with the data first.
    """
    return Comparison(label, measure, at, values[0].tolist(), values[1:].mean(axis=0).tolist())


def _tails(residuals: Floats) -> Check:
    """Check that large residuals are not much more common in the data than in the simulations."""
    limits = np.array([2.5, _FAR, 3.5, 4, 5])
    beyond = np.array([(np.abs(residuals) > limit).sum(axis=(1, 2)) for limit in limits]).T
    found, usual = beyond[0, 1], beyond[1:, 1].mean()
    error = np.sqrt((usual + 1) * len(residuals) / (len(residuals) - 1))
    return _check(
        "Tails",
        (found + 1) / (usual + 1),
        found > max(_MOST_TAILS * usual, usual + _CHANCE * error),
        f"Outside the episodes, {found:,} counts lie over {_FAR} SDs from their forecast, where "
        f"normal noise would give about {usual:,.0f}.",
        "Wild counts are common here, so a flag that rests on one period may be one of them.",
        _compared("SDs from the forecast", "Counts beyond", [f"{x:g}" for x in limits], beyond),
    )


def _unevenness(residuals: Floats, mean: Floats) -> Check:
    """Check that no stretch of time, and no quartile of the baselines, is unduly noisy.

    The model lets each area have its own noise, but not each period or size of count.
    """
    known = ~np.isnan(residuals[0])
    sizes, periods = np.abs(residuals[:, known]).clip(0, _FAR), np.nonzero(known)[1]
    n_groups = int(np.clip(known.sum() // _GROUP_CELLS, 1, min(known.shape[1], 26)))
    by_period = periods * n_groups // known.shape[1]
    by_size = np.argsort(np.argsort(mean[known])) * 4 // max(known.sum(), 1)
    ratios, errors = [], []
    for groups, number in ((by_period, n_groups), (by_size, 4)):
        cells = np.bincount(groups, minlength=number).clip(1)
        means = np.array([np.bincount(groups, table, number) for table in sizes]) / cells + 0.05
        ratios.append(means[0] / means[1:].mean(axis=0))
        scatter = np.sqrt(np.bincount(groups, (sizes**2).mean(axis=0), number) / cells + 0.05**2)
        relative = np.sqrt(np.maximum((scatter / means.mean(axis=0)) ** 2 - 1, 0.5))
        errors.append(relative * np.sqrt(len(sizes) / (len(sizes) - 1) / cells))
    ratio, error = np.concatenate(ratios), np.concatenate(errors)
    failing = (ratio > _MOST_SPREAD) & (np.log(ratio) > _CHANCE * error)
    worst = int(np.argmax(ratio + 1e6 * failing))
    where = "stretch of time" if worst < n_groups else "quarter of the counts by size"
    at = [str(group + 1) for group in range(n_groups)]
    return _check(
        "Uneven noise",
        ratio[worst],
        failing.any(),
        f"In the noisiest {where}, counts stray {ratio[worst]:.2f} times as far as expected.",
        "Flags there are less sure than they are said to be.",
        _compared(
            "Stretch of time",
            "Scatter, against the model's",
            at,
            np.array([ratios[0], [1] * n_groups]),
        ),
    )


def _correlations(one: Floats, other: Floats) -> tuple[Floats, float]:
    """Return the correlation of two sets of residuals in each table, and a standard error.

    The standard error is for the difference between the data's correlation and the simulations'
    mean.
    """
    both = ~np.isnan(one + other)
    one, other = np.where(both, one, 0), np.where(both, other, 0)
    cross, first, second = (
        np.einsum("kat,kat->k", *x) for x in ((one, other), (one, one), (other, other))
    )
    scale = np.sqrt(first * second).clip(1e-9)
    error = np.sqrt(np.sum((one[0] * other[0]) ** 2) / scale[0] ** 2 * len(one) / (len(one) - 1))
    return cross / scale, max(error, both[0].sum().clip(1) ** -0.5)


def _in_time(residuals: Floats) -> Check:
    """Check that the residuals' autocorrelation is not well above the simulations' at any lag."""
    lags = range(1, min(_LAGS, residuals.shape[2] // 2) + 1)
    found, errors = zip(
        *(_correlations(residuals[..., lag:], residuals[..., :-lag]) for lag in lags), strict=True
    )
    values = np.transpose(found)
    excess = values[0] - values[1:].mean(axis=0)
    failing = excess > np.maximum(_MOST_IN_TIME, _CHANCE * np.array(errors))
    worst = int(np.argmax(excess + 2 * failing))
    return _check(
        "Correlation in time",
        excess[worst],
        failing.any(),
        f"Residuals have a correlation of at most {excess[worst]:.2f} beyond what the model "
        f"expects, at a lag of {lags[worst]}.",
        "A cycle or a slow wave that the model lacks may pass for an episode.",
        _compared("Periods apart", "Correlation", list(map(str, lags)), values),
    )


def _in_space(residuals: Floats, neighbours: Neighbours) -> Check:
    """Check that neighbours' residuals are not much more correlated than in the simulations."""
    one, other = (residuals[:, ends] for ends in neighbours.edges.T)
    now, error = _correlations(one, other)
    later = _correlations(one[..., 1:], other[..., :-1])[0]
    excess = now[0] - now[1:].mean()
    return _check(
        "Correlation in space",
        excess,
        excess > max(_MOST_IN_SPACE, _CHANCE * error),
        f"Neighbours' residuals have a correlation of {excess:.2f} beyond what the model expects.",
        "Ordinary noise that neighbours share may pass for a cluster.",
        _compared(
            "Periods apart", "Correlation of neighbours", ["0", "1"], np.column_stack([now, later])
        ),
    )


def _drift_size(drift_sd: float) -> Check:
    """Check that the drift's SD has not reached the limit that the model puts on it."""
    return _check(
        "Size of the drift",
        drift_sd,
        drift_sd > 0.99 * MOST_DRIFT,
        f"A typical area drifts with an SD of {drift_sd:.2f} in its log rate, and the model counts "
        f"no more than {MOST_DRIFT} as ordinary.",
        "Large swings are the rule here, so a flag marks a large one and not a rare one.",
        None,
    )
