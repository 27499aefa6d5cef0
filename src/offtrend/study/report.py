"""The study's report: one page that needs no other file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from offtrend import convergence
from offtrend.convergence import Convergence
from offtrend.pages import render
from offtrend.results import read_run
from offtrend.study.thesis import PUBLISHED


def study_report(
    study: str,
    comparison: pd.DataFrame,
    runs: Mapping[str, Sequence[str]],
    cleaning: Sequence[str],
    figures: Mapping[str, Path],
    compare_with_thesis: bool,
) -> str:
    """`runs` lists each data set's run.json files, and `figures` maps names to PNG files."""
    records = [(dataset, read_run(file)) for dataset, files in runs.items() for file in files]
    fits = {
        (dataset, fit["model"]): Convergence.from_record(fit)
        for dataset, record in records
        for fit in record["diagnostics"]
    }
    rows = {(row["dataset"], row["method"]): row for row in comparison.to_dict("records")}
    published = [
        (theirs, rows[theirs.dataset, theirs.method])
        for theirs in PUBLISHED
        if compare_with_thesis and (theirs.dataset, theirs.method) in rows
    ]
    return render(
        "study.html",
        study=study,
        datasets=list(runs),
        rows=list(rows.values()),
        rules={record["method"]: record["rule"] for _, record in records},
        warnings=dict.fromkeys(
            f"{dataset}: {text}" for dataset, record in records for text in record["warnings"]
        ),
        fits=fits,
        limits=convergence,
        published=published,
        cleaning=cleaning,
        figures=figures,
    )
