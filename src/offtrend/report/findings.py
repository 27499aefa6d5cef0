"""Sentences and summaries that the terminal, the notebook, the figures and the report share."""

import numpy as np
import pandas as pd

from offtrend.core.detection import Detection
from offtrend.core.quantiles import count_quantile
from offtrend.core.types import Booleans, Floats
from offtrend.errors import counted
from offtrend.report.events import span


def headline(found: Detection) -> list[str]:
    panel, flagged = found.panel, int(found.flagged.sum())
    failed = [check.name.lower() for check in found.checks if not check.passed]
    doubt = (
        f", but the model fails {'its check' if len(failed) == 1 else 'its checks'} here "
        f"({', '.join(failed)}), so no error rate is promised"
    )
    sentences = [
        f"{flagged or 'None':{',' if flagged else ''}} of {len(panel.areas):,} areas "
        f"{'is' if flagged < 2 else 'are'} flagged as leaving the common trend in the periods from "
        f"{panel.periods[0]} to {panel.periods[-1]}{doubt if failed else ''}.",
        f"The method is {found.method}, which flags an area when {found.rule}.",
    ]
    if failed:
        sentences.append("Its assumptions do not hold here: see the warnings.")
    elif flagged and found.expected_false is not None:
        false = min(found.expected_false, flagged)
        amount = f"about {false:.1f}" if false >= 0.05 else "less than 0.1"
        sentences.append(
            f"If its assumptions hold, expect {amount} of the "
            f"{counted(flagged, 'flag')} to be false."
        )
    if not all(fit.converged for fit in found.convergence):
        sentences.append("A model did not converge, so do not rely on these results.")
    return sentences


def runs_of(flags: Booleans) -> list[tuple[int, int]]:
    """The first and last position of each run of flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [(int(first), int(stop) - 1) for first, stop in edges.reshape(-1, 2)]


def when(found: Detection) -> list[str]:
    """Each flagged area's unusual periods in words, with rate ratios if the method gives them."""
    panel = found.panel
    phrases: dict[str, list[str]] = {area: [] for area in panel.areas}
    if found.episodes is not None:
        for episode in found.episodes.itertuples():
            ratio = "" if pd.isna(episode.rate_ratio) else f" (×{episode.rate_ratio:.2g})"
            phrases[episode.area].append(span(episode.first_period, episode.last_period) + ratio)
    elif found.cell_flagged is not None:
        for area in np.flatnonzero(found.flagged):
            phrases[panel.areas[area]] = [
                span(panel.periods[first], panel.periods[last])
                for first, last in runs_of(found.cell_flagged[area])
            ]
    return [", ".join(parts) for parts in phrases.values()]


def rank(found: Detection) -> np.ndarray:
    """The areas' positions: the flagged first, and by falling score."""
    return np.lexsort((-np.nan_to_num(found.score, nan=-np.inf), ~found.flagged))


def ranking(found: Detection, rows: int) -> pd.DataFrame:
    """The top of the ranking, as text."""
    top = rank(found)[:rows]
    columns = {
        "area": [found.panel.label(area) for area in top],
        "flagged": np.where(found.flagged[top], "yes", "no"),
        "score": [f"{score:.1f}" for score in found.score[top]],
    }
    if found.probability is not None:
        columns["probability"] = [
            f"{p:.3f}" if p < 0.9995 else ">0.999" for p in found.probability[top]
        ]
    if any(periods := when(found)):
        columns["when"] = [_shorten(periods[area]) for area in top]
    return pd.DataFrame(columns)


def directions(found: Detection) -> list[str]:
    """Whether each flagged area went up, down or both ways. It is empty if that is not known."""
    if "direction" in found.area_columns:
        return list(map(str, found.area_columns["direction"]))
    if found.cell_flagged is None:
        return [""] * len(found.flagged)
    marked = found.cell_flagged & found.flagged[:, None]
    up, down = (
        (marked & (sign * (found.panel.counts - found.baseline) > 0)).any(1) for sign in (1, -1)
    )
    return np.array(["", "down", "up", "both"])[down + 2 * up].tolist()


def band(found: Detection) -> tuple[Floats, Floats]:
    """The range that holds 95% of the counts of an area that follows the common trend."""
    mean = found.shown_baseline
    usable = np.where(mean > 0, mean, 1)
    shape = None if found.extra_variance is None else 1 / np.expm1(found.extra_variance)
    low, high = (
        np.where(mean > 0, count_quantile(share, usable, shape), mean) for share in (0.025, 0.975)
    )
    return low, high


def common_trend(found: Detection) -> Floats:
    """The baseline's rate in each period, against its geometric mean. NaN in an empty period."""
    # Areas come and go with missing cells, so each is measured against its own level.
    rate = _ratio(found.baseline, found.panel.expected)
    known = (rate > 0) & found.panel.observed
    log_rate = np.log(rate, out=np.zeros_like(rate), where=known)
    trend = np.zeros(rate.shape[1])
    for _ in range(10):
        level = ((log_rate - trend) * known).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
        trend = ((log_rate - level[:, None]) * known).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    trend[~known.any(axis=0)] = np.nan
    return np.exp(trend - np.nanmean(trend))


def relative_risk(found: Detection) -> Floats:
    """Each area's cases over those expected at the common trend, shrunk where they are few.

    This is the empirical Bayes estimate of Marshall (1991). With no denominator there is none.
    """
    counts, expected = found.panel.filled()
    if found.panel.own_control:
        return np.full(len(counts), np.nan)
    cases = counts.sum(axis=1)
    at_trend = expected @ np.nan_to_num(_ratio(counts.sum(axis=0), expected.sum(axis=0)))
    ratio = _ratio(cases, at_trend)
    variance = max(
        np.nansum(at_trend * (ratio - 1) ** 2) / at_trend.sum() - 1 / at_trend[at_trend > 0].mean(),
        0,
    )
    return 1 + (ratio - 1) * variance * at_trend / (variance * at_trend + 1)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0)


def _shorten(text: str, width: int = 60) -> str:
    return text if len(text) <= width else text[:width].rpartition(", ")[0] + ", …"
