"""The flagged episodes with their sizes, and the events that they make up."""

import numpy as np
import pandas as pd

from offtrend.core.neighbours import Neighbours
from offtrend.core.panel import Panel
from offtrend.core.quantiles import count_quantile
from offtrend.core.types import Booleans, Floats, Integers
from offtrend.models.joint.catalogue import KINDS
from offtrend.models.joint.constants import BRIEF
from offtrend.models.joint.fit import Fit
from offtrend.models.joint.flags import Runs
from offtrend.models.joint.posterior import Posterior

# An empty table would not have these types by itself.
_PERIOD_TYPES = {"first_period": "str", "last_period": "str"}


def tabulate(
    panel: Panel, fit: Fit, posterior: Posterior, runs: Runs, flagged: Booleans, local: Floats
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table of episodes and the table of events.

    `flagged` marks the flagged cells, and `local` is each cell's baseline count, with drift.
    """
    periods = np.array(panel.periods, dtype=object)
    sizes = _measure(panel, fit, posterior, runs, flagged, local)
    ratio = sizes["observed"] / sizes["baseline"]
    error_factor = np.exp(1.96 * np.sqrt(sizes["ratio_variance"]))
    group = _group(runs, panel.neighbours)
    strength = np.bincount(group, sizes["deviance"])
    event = np.argsort(np.argsort(-strength, kind="stable"))[group] + 1
    episodes = pd.DataFrame(
        {
            "area": np.array(panel.areas, dtype=object)[runs.area],
            "first_period": periods[runs.first],
            "last_period": periods[runs.last],
            "direction": np.where(runs.is_rise, "up", "down"),
            "rate_ratio": ratio,
            "lower": ratio / error_factor,
            "upper": (sizes["observed"] + 0.5) / sizes["baseline"] * error_factor,
            "probability": runs.probability,
            "kind": np.array(KINDS)[runs.kind],
            "excess": sizes["observed"] - sizes["baseline"],
            "event": event,
        }
    ).astype({"area": "str"} | _PERIOD_TYPES)
    parts = episodes.assign(first=runs.first, last=runs.last, **sizes)
    parts = parts.sort_values("deviance", ascending=False, kind="stable")
    return episodes, _events(parts, periods, min(fit.predictors.ring_weights.sum(), 1))


def _measure(
    panel: Panel, fit: Fit, posterior: Posterior, runs: Runs, flagged: Booleans, local: Floats
) -> dict[str, Floats]:
    """Return each run's cases, baseline, variances and deviance.

    `ratio_variance` is the variance of the log rate ratio. `extra_variance` is the variance, beyond
    Poisson, of the count that there would have been with no episode. `deviance` is the squared
    z-score of a step over the run.

    Suppressed cells are left out of the cases and the baseline, so that no estimate of them is
    given away. If the other cells then go against the run's direction, they do not measure it, and
    it has no size.
    """
    inside = runs.periods(len(panel.periods))
    step = inside.astype(float)
    shown = inside & panel.observed[runs.area]
    excess = np.where(shown, (panel.counts - local)[runs.area], 0).sum(axis=1)
    shown &= ((excess > 0) == runs.is_rise)[:, None]
    counts, baseline = (np.where(shown, x[runs.area], 0) for x in (panel.counts, local))
    total = np.where(shown.any(axis=1), baseline.sum(axis=1), np.nan)
    background, volatility = (
        fit.background(posterior.curves),
        fit.volatility.median[runs.area, None],
    )
    outside = background.weight[runs.area] * ~flagged[runs.area]

    def variance(mean: Floats) -> Floats:
        """Return the variance of each run's log rate ratio, were these its counts' means."""
        dispersion = fit.variances.dispersion(volatility) + fit.variances.noise * volatility * mean
        rows = background.of_areas(runs.area, outside + mean / dispersion)
        return 1 / rows.regress(step, step)[1]

    if not len(runs):
        return dict.fromkeys(
            ("observed", "baseline", "ratio_variance", "extra_variance", "deviance"), total
        )
    own = background.of_areas(runs.area, outside + background.weight[runs.area] * inside)
    score, information = own.regress(step, (posterior.curves.centre - fit.offset)[runs.area])
    half_case = 0.5 * shown / shown.sum(axis=1, keepdims=True).clip(1)
    return {
        "observed": np.where(shown.any(axis=1), counts.sum(axis=1), np.nan),
        "baseline": total,
        "ratio_variance": np.minimum(variance(counts + half_case), 100),
        "extra_variance": total**2 * np.maximum(variance(baseline) - 1 / total, 1e-9),
        "deviance": score**2 / information,
    }


def _group(runs: Runs, neighbours: Neighbours) -> Integers:
    """Label each run with its event, by joining neighbours' overlapping runs of one direction.

    A long run must share a third of its periods, or it would chain years of spikes together.
    """
    episodes = pd.DataFrame(vars(runs)).reset_index()
    pairs = pd.DataFrame(neighbours.edges, columns=["area", "other"]).merge(episodes, on="area")
    pairs = pairs.merge(episodes, left_on=["other", "is_rise"], right_on=["area", "is_rise"])
    firsts, lasts = (pairs[[f"{end}_x", f"{end}_y"]].to_numpy() for end in ("first", "last"))
    shared = lasts.min(axis=1) - firsts.max(axis=1) + 1
    longer = (lasts - firsts + 1).max(axis=1)
    joined = pairs[shared >= np.where(longer <= BRIEF, 1, longer / 3)]
    names = tuple(map(str, range(len(runs))))
    return Neighbours(names, joined[["index_x", "index_y"]].to_numpy()).component


def _events(episodes: pd.DataFrame, periods: np.ndarray, correlation: float) -> pd.DataFrame:
    """Return the table of events, each summed over its episodes.

    The episodes must come strongest first, since an event takes its kind from the first. The errors
    of their baselines are taken to have this `correlation`.
    """
    groups = episodes.groupby("event")
    sums = groups[["observed", "baseline", "extra_variance", "deviance"]].sum(min_count=1)
    observed, baseline = sums["observed"], sums["baseline"]
    # The excess's interval comes from predicting the count had there been no event.
    if_correlated = np.sqrt(episodes["extra_variance"]).groupby(episodes["event"]).sum() ** 2
    together = sums["extra_variance"] + correlation * (if_correlated - sums["extra_variance"])
    mean, extra_variance = (x.fillna(1).to_numpy(float) for x in (baseline, together))
    low, high = (count_quantile(share, mean, mean**2 / extra_variance) for share in (0.025, 0.975))
    events = pd.DataFrame(
        {
            "areas": groups["area"].agg(lambda areas: "; ".join(dict.fromkeys(areas))),
            "n_areas": groups["area"].nunique(),
            "first_period": periods[groups["first"].min().to_numpy(int)],
            "last_period": periods[groups["last"].max().to_numpy(int)],
            "direction": groups["direction"].first(),
            "kind": groups["kind"].first(),
            "observed": observed.astype("Int64"),
            "baseline": baseline,
            "rate_ratio": observed / baseline,
            "excess": observed - baseline,
            "excess_lower": observed - np.maximum(high, baseline),
            "excess_upper": observed - np.minimum(low, baseline),
            "probability": groups["probability"].max(),
            "score": np.sqrt(sums["deviance"]),
        }
    )
    return events.reset_index().astype({"areas": "str"} | _PERIOD_TYPES)
