"""Sentences and summaries that the terminal, the notebook, the figures and the report share."""

import numpy as np
import pandas as pd

from offtrend.core.detection import Detection
from offtrend.core.quantiles import count_quantile
from offtrend.core.types import Booleans, Floats
from offtrend.errors import counted, listing
from offtrend.report import long_run
from offtrend.report.events import span


def headline(found: Detection) -> list[str]:
    """Return the sentences that open a summary. The first says all that was found."""
    failed = [check.name.lower() for check in found.checks if not check.passed]
    doubt = (
        f", but the model fails {'its check' if len(failed) == 1 else 'its checks'} here "
        f"({', '.join(failed)}), so no error rate is promised"
    )
    sentences = [
        f"{_what_was_found(found)}{doubt if failed else ''}.",
        f"The method is {found.method}, which flags an area when {found.rule}.",
    ]
    false = [(found.expected_false, int(found.flagged.sum()), "flag")]
    if long_run.is_estimated(found):
        sentences.append(long_run.definition(found))
        estimates = found.estimates["long_run"]
        false.append((estimates["expected_false"], estimates["diverging"], "diverging area"))
    amounts = [
        f"{f'about {min(wrong, number):.1f}' if wrong >= 0.05 else 'less than 0.1'} of the "
        + counted(number, noun)
        for wrong, number, noun in false
        if number and wrong is not None
    ]
    if failed:
        sentences.append("Its assumptions do not hold here: see the warnings.")
    elif amounts:
        sentences.append(f"If its assumptions hold, expect {' and '.join(amounts)} to be false.")
    if not all(fit.converged for fit in found.convergence):
        sentences.append("A model did not converge, so do not rely on these results.")
    return sentences


def _what_was_found(found: Detection) -> str:
    periods, n_areas = found.panel.periods, len(found.panel.areas)
    flagged, diverging = int(found.flagged.sum()), int(long_run.diverging(found).sum())
    during = f"in the periods from {periods[0]} to {periods[-1]}"

    def subject(number: int, of_all: bool = False) -> str:
        amount = f"{number:,}" if number else "None" if of_all else "none"
        return f"{amount}{f' of {n_areas:,} areas' * of_all} {'is' if number < 2 else 'are'}"

    if not long_run.is_estimated(found):
        return f"{subject(flagged, True)} flagged as leaving the common trend {during}"
    events = (
        f" ({counted(len(found.events), 'event')})" if flagged and found.events is not None else ""
    )
    slowly = "diverging from the common trend"
    slowly = f"{slowly} ({long_run.directions(found)})" if diverging else f"shown to be {slowly}"
    if diverging and not flagged:
        return f"{subject(diverging, True)} {slowly} {during}, and none is flagged for an episode"
    return (
        f"{subject(flagged, True)} flagged for an episode {during}{events}, and "
        f"{subject(diverging)} {slowly}"
    )


def runs_of(flags: Booleans) -> list[tuple[int, int]]:
    """Return the first and last position of each run of flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [(int(first), int(stop) - 1) for first, stop in edges.reshape(-1, 2)]


def unusual_periods(found: Detection) -> list[str]:
    """Return each area's unusual periods in words, with rate ratios if the method gives them.

    The text is empty for an area that is not flagged.
    """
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
    """Return the areas' positions: the flagged by score, the diverging, and the rest by score."""
    place, leaders = np.full(len(found.score), np.inf), long_run.leaders(found)
    place[leaders] = np.arange(len(leaders))
    return np.lexsort(
        (-np.nan_to_num(found.score, nan=-np.inf), np.where(found.flagged, -1, place))
    )


def ranking(found: Detection, rows: int) -> pd.DataFrame:
    """Return the highest-ranked areas as a table of text.

    If the method also reports diverging areas, the table has only the flagged ones.
    """
    top = rank(found)[: min(rows, found.flagged.sum()) if long_run.is_estimated(found) else rows]
    columns = {
        "area": [found.panel.label(area) for area in top],
        "flagged": np.where(found.flagged[top], "yes", "no"),
        "score": [f"{score:.1f}" for score in found.score[top]],
    }
    if found.probability is not None:
        columns["probability"] = list(map(long_run.probability_text, found.probability[top]))
    if any(periods := unusual_periods(found)):
        columns["when"] = [_shorten(periods[area]) for area in top]
    return pd.DataFrame(columns)


def sections(found: Detection, rows: int) -> list[tuple[str, pd.DataFrame | None]]:
    """Return what follows the headline in a summary, as sentences that may each have a table."""
    flagged = ranking(found, rows)
    if not long_run.is_estimated(found):
        return [("", flagged)]
    tables = {
        "Areas with an episode:": flagged,
        "Diverging areas:": long_run.change_table(found, rows),
    }
    return [
        *((title, table) for title, table in tables.items() if len(table)),
        *((text, None) for text in [near_misses(found)] if text),
        (long_run.non_diverging_sentences(found), None),
        (long_run.risk_sentence(found), None),
    ]


def near_misses(found: Detection, most: int = 5) -> str:
    """Name the unflagged areas that more likely than not had an episode, if there are any.

    A likely spike is left out of the long-run change, so such an area may be in neither list.
    """
    if found.probability is None or found.cell_probability is None:
        return ""
    likely = np.nan_to_num(found.cell_probability) > 0.5
    areas = np.flatnonzero(likely.any(axis=1) & ~found.flagged)
    periods, counts, parts = found.panel.periods, found.panel.counts, []
    for area in areas[np.argsort(-found.probability[areas], kind="stable")]:
        # The cells may hold a rise and a fall. The run that is furthest from the trend is named.
        gap = np.nan_to_num((counts[area] - found.baseline[area]) / found.baseline[area] ** 0.5)
        runs = runs_of(likely[area] & (gap > 0)) + runs_of(likely[area] & (gap <= 0))
        first, last = runs[int(np.argmax([(gap[a : b + 1] ** 2).sum() for a, b in runs]))]
        own = slice(first, last + 1)
        ratio = counts[area, own].sum() / found.baseline[area, own].sum()
        size = f"×{ratio:.2g}, " if np.isfinite(ratio) else ""
        parts.append(
            f"{found.panel.label(area)} in {span(periods[first], periods[last])} "
            f"({size}probability {found.probability[area]:.2f})"
        )
    if not parts:
        return ""
    return (
        "Worth a look, though not sure enough to flag, since an episode is more likely than not: "
        f"{listing(parts, most)}."
    )


def directions(found: Detection) -> list[str]:
    """Return which way each flagged area went: "up", "down" or "both".

    The text is empty for an area that is not flagged, or if the method does not say.
    """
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
    """Return the limits that hold 95% of the counts of an area that follows the common trend."""
    mean = found.shown_baseline
    usable = np.where(mean > 0, mean, 1)
    shape = None if found.extra_variance is None else 1 / np.expm1(found.extra_variance)
    low, high = (
        np.where(mean > 0, count_quantile(share, usable, shape), mean) for share in (0.025, 0.975)
    )
    return low, high


def common_trend(found: Detection) -> Floats:
    """Return the baseline's rate in each period, as a ratio to its geometric mean.

    It is NaN in a period with no counts.
    """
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
    """Return each area's cases over those expected at the common trend, shrunk where they are few.

    If the method has no estimate of its own, this is the empirical Bayes one of Marshall (1991).
    With no denominator there is none.
    """
    if "risk" in found.area_columns:
        return found.area_columns["risk"]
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
