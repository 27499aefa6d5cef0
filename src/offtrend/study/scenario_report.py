"""The replicated comparison's report."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from offtrend.report.rendering import render
from offtrend.study import boulieri
from offtrend.study.rates import convergence_warnings


def scenario_report(
    comparison: pd.DataFrame,
    rates: pd.DataFrame,
    long_run: pd.DataFrame,
    cleaning: Sequence[str],
    figures: Mapping[str, Path],
    roads: Mapping[str, Any] | None = None,
) -> str:
    """Return the page. With the `roads` results, it is the reproduction of the whole paper."""

    def lookup(table: pd.DataFrame) -> dict[tuple[str, ...], dict[str, float]]:
        return table.set_index(["scenario", "method", "level", "measure"]).to_dict("index")

    paper = boulieri.beside_paper(rates)
    sizes = comparison.groupby("method", sort=False)["replicates"].agg(["min", "max"])
    return render(
        Path(__file__).with_name("templates") / "scenarios.html",
        runs=comparison.to_dict("records"),
        replicates=sizes.to_dict("index"),
        warnings=convergence_warnings(comparison),
        rates=lookup(rates),
        paper=lookup(paper),
        in_paper=paper.sort_values("method", kind="stable")[["method", "level", "scenario"]]
        .drop_duplicates()
        .to_numpy(),
        long_run={
            key: rows.set_index("measure").to_dict("index")
            for key, rows in long_run.groupby(["scenario", "method"], sort=False)
        },
        cleaning=cleaning,
        figures=figures,
        roads=roads,
        boulieri=boulieri,
    )
