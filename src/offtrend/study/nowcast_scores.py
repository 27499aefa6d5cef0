"""Score nowcasts against final counts, beside the uncorrected count and a plain chain ladder."""

import numpy as np

from offtrend.core.panel import Panel
from offtrend.core.types import Floats
from offtrend.models.delays.intervals import nowcasts
from offtrend.models.delays.shares import reported_shares
from offtrend.models.delays.triangle import Triangle

_ALPHA = 0.05
_PERIODS_LEARNT = 26
# Without a limit, one area that has never been prompt would decide the ladder's whole score.
_LARGEST_FACTOR = 30


def score_nowcasts(panel: Panel, ages: np.ndarray, n_delays: int) -> dict[str, float]:
    """Return the coverage, and two mean scores as ratios to that of the uncorrected count."""
    scores = []
    for age in ages:
        triangle = Triangle.of(known := panel.as_known(age))
        final = panel.counts[:, : len(known.periods)][:, -n_delays:]
        found = nowcasts(triangle, reported_shares(triangle))[0]
        ours = [x[:, -n_delays:] for x in (found.nowcast, found.nowcast_lower, found.nowcast_upper)]
        ladder = [x[:, ::-1] for x in own_chain_ladder(triangle, n_delays)]
        inside = np.where(np.isnan(final), np.nan, (ours[1] <= final) & (final <= ours[2]))
        rivals = (ours, ladder, [known.counts[:, -n_delays:]] * 3)
        scores.append([inside, *(weighted_interval_score(final, *x) for x in rivals)])
    coverage, own, of_ladder, of_count = np.nanmean(scores, axis=(0, 2, 3))
    return {
        "coverage": coverage,
        "wis": own / of_count,
        "wis_of_chain_ladder": of_ladder / of_count,
    }


def weighted_interval_score(final: Floats, centre: Floats, lower: Floats, upper: Floats) -> Floats:
    """Return the score of Bracher and others (2021), for a centre and one 95% interval."""
    missed = (lower - final).clip(0) + (final - upper).clip(0)
    return (np.abs(final - centre) / 2 + _ALPHA / 2 * (upper - lower) + missed) / 1.5


def own_chain_ladder(triangle: Triangle, n_delays: int) -> tuple[Floats, Floats, Floats]:
    """Return by lag each area's count over its own past share, with limits from its past errors."""
    counts = triangle.counts
    final, sd = counts.copy(), np.zeros(counts.shape)
    for delay in reversed(range(triangle.n_delays)):
        lags = delay + 1 + np.flatnonzero(triangle.published[delay + 1 :, delay])[:_PERIODS_LEARNT]
        if len(lags):
            early, later = triangle.known[:, lags, delay], final[:, lags]
            factor = np.minimum(
                (later.sum(axis=1) + 0.5) / (early.sum(axis=1) + 0.5), _LARGEST_FACTOR
            )
            final[:, delay] = counts[:, delay] * factor
            squares = ((later - early * factor[:, None]) ** 2).sum(axis=1)
            # Mack's variance, which is in proportion to the count.
            sd[:, delay] = np.sqrt(squares * (final[:, delay] + 1) / (later + 1).sum(axis=1))
    final, sd = final[:, :n_delays], sd[:, :n_delays]
    return final, (final - 1.96 * sd).clip(0), final + 1.96 * sd
