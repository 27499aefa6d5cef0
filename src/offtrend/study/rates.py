"""From replicates' scores to error rates with Monte Carlo intervals."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from offtrend.core.types import Booleans, Floats
from offtrend.output.netcdf import load_tree
from offtrend.study.long_run_scores import MEASURES

# The scores of all replicates, by scenario and method.
Scores = Mapping[tuple[str, str], xr.Dataset]


def gather(files: Iterable[str], replicates: Mapping[str, int]) -> Scores:
    """Join batches, whose paths end SCENARIO/METHOD/FIRST-LAST.nc.

    `replicates` says how many to keep, by SCENARIO/METHOD or by method.
    """
    parts = defaultdict(list)
    for file in files:
        scenario, method = Path(file).parts[-3:-1]
        parts[scenario, method].append(load_tree(file).to_dataset())
    return {
        (scenario, method): xr.concat(batches, "replicate").sel(
            replicate=slice(1, replicates.get(f"{scenario}/{method}") or replicates[method])
        )
        for (scenario, method), batches in parts.items()
    }


def error_rates(scores: Scores) -> pd.DataFrame:
    """Return the measures of Boulieri and others (2018, section 3.2), averaged over replicates."""
    return pd.DataFrame(
        {"scenario": scenario, "method": method, "level": level, "measure": measure}
        | {"replicates": runs.sizes["replicate"]}
        | dict(zip(("mean", "lower", "upper"), estimate, strict=True))
        for (scenario, method), runs in scores.items()
        for level in ("area", "cell")
        for measure, estimate in _measures(runs["confusion"].sel(level=level).to_numpy())
    )


def long_run_rates(scores: Scores) -> pd.DataFrame:
    """Return the mean scores of long-run change, risk and fitted counts, where a method has them.

    A replicate with no large change has no sensitivity, and is left out of that mean.
    """
    rows = []
    for (scenario, method), runs in scores.items():
        for measure in (name for name in MEASURES if name in runs):
            values = runs[measure].dropna("replicate").to_numpy()
            if not len(values):
                continue
            if measure == "any_diverging":
                estimate = _share_and_interval(values > 0)
            else:
                estimate = _mean_and_interval(values, np.inf if measure == "squared_error" else 1)
            rows.append((scenario, method, measure, len(values), *estimate))
    columns = ["scenario", "method", "measure", "replicates", "mean", "lower", "upper"]
    table = pd.DataFrame(rows, columns=columns)
    squared = table["measure"] == "squared_error"
    table.loc[squared, columns[-3:]] **= 0.5
    return table.replace({"measure": {"squared_error": "rmse"}})


def comparison(scores: Scores) -> pd.DataFrame:
    """Return the table of comparison.csv: mean scores by area, and the worst diagnostics."""
    rows = []
    for (scenario, method), runs in scores.items():
        found, false, missed, true_negatives = (
            runs["confusion"].sel(level="area").mean("replicate").to_numpy()
        )
        row: dict[str, Any] = {
            "dataset": scenario,
            "method": method,
            "replicates": runs.sizes["replicate"],
            "true_positives": found,
            "false_positives": false,
            "fpr": false / (false + true_negatives),
            "fnr": missed / (found + missed) if found + missed else np.nan,
        }
        row |= {x: runs[x].mean().item() for x in ("hits_in_top_k", "wall_seconds", "cpu_seconds")}
        row["max_rhat"], row["min_ess"] = (
            runs["max_rhat"].values.max(),
            runs["min_ess"].values.min(),
        )
        row["divergences"] = runs["divergences"].values.sum()
        row["unconverged"] = runs["unconverged"].sum().item()
        rows.append(row)
    return pd.DataFrame(rows)


def by_expected(scores: Scores) -> pd.DataFrame:
    """Return the sensitivity by area within each fifth of the map by expected count."""
    rows = []
    for (scenario, method), runs in scores.items():
        unusual, found = (
            runs[x].sum("replicate").to_numpy() for x in ("band_unusual", "band_found")
        )
        bands = zip(runs["band_expected"][0].to_numpy(), unusual, found, strict=True)
        rows += [
            (scenario, method, median, total, hits / total)
            for median, total, hits in bands
            if total
        ]
    return pd.DataFrame(
        rows, columns=["scenario", "method", "median_expected", "unusual", "sensitivity"]
    )


def calibration(scores: Scores) -> pd.DataFrame:
    """Return for each bin of stated probability its mean, and how often it came true."""
    rows = []
    for (scenario, method), runs in scores.items():
        for level in ("area", "cell"):
            sums = runs["calibration"].sel(level=level).sum("replicate").to_numpy()
            rows += [
                (scenario, method, level, index, items, stated / items, true / items)
                for index, (items, stated, true) in enumerate(sums.T)
                if items
            ]
    return pd.DataFrame(
        rows, columns=["scenario", "method", "level", "bin", "items", "stated", "true"]
    )


def convergence_warnings(table: pd.DataFrame) -> list[str]:
    """Return a warning that names the methods with unconverged replicates, if there are any."""
    totals = table.groupby("method", sort=False)[["unconverged", "replicates"]].sum()
    failed = [
        f"{m} in {row.unconverged} of {row.replicates}"
        for m, row in totals.iterrows()
        if row.unconverged
    ]
    return [f"Replicates with a fit that did not converge: {', '.join(failed)}."] if failed else []


def _measures(confusion: Floats) -> Iterator[tuple[str, tuple[float, float, float]]]:
    if np.isnan(confusion).any():
        return
    found, false, missed, true_negatives = confusion.T
    if (found + missed).all():
        yield "sensitivity", _mean_and_interval(found / (found + missed))
        yield "false_share", _mean_and_interval(false / np.maximum(found + false, 1))
    else:
        yield "any_flag", _share_and_interval(false > 0)
    yield "specificity", _mean_and_interval(true_negatives / (true_negatives + false))
    yield "global_error", _mean_and_interval((false + missed) / confusion.sum(axis=1))


def _share_and_interval(outcomes: Booleans) -> tuple[float, float, float]:
    interval = stats.binomtest(int(outcomes.sum()), len(outcomes)).proportion_ci(method="wilson")
    return outcomes.mean(), interval.low, interval.high


def _mean_and_interval(shares: Floats, most: float = 1) -> tuple[float, float, float]:
    mean, size = shares.mean(), len(shares)
    half_width = stats.t.ppf(0.975, size - 1) * stats.sem(shares) if size > 1 else np.nan
    return mean, *np.clip([mean - half_width, mean + half_width], 0, most)
