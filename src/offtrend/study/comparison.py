"""The table of error rates and times, as data and as LaTeX."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from offtrend.core.convergence import Convergence
from offtrend.core.types import PathLike
from offtrend.output.run_folder import read_run
from offtrend.simulation.truth import Truth
from offtrend.study.scoring import Confusion, hits_in_top_k

_LATEX_SPECIAL = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}


def score_run(dataset: str, run_file: PathLike, truth: Truth) -> dict[str, Any]:
    """Score a method's result folder against the truth, and return its row of the comparison."""
    run = read_run(run_file)
    areas = pd.read_csv(Path(run_file).with_name("areas.csv"), usecols=["flagged", "score"])
    confusion = Confusion.of(areas["flagged"].to_numpy(), truth.unusual)
    fits = [Convergence.from_record(record) for record in run["diagnostics"]]
    return {
        "dataset": dataset,
        "method": Path(run_file).parent.name,
        "unusual": int(truth.unusual.sum()),
        "flagged": run["flagged"],
        "true_positives": confusion.true_positives,
        "false_positives": confusion.false_positives,
        "fpr": confusion.fpr,
        "fnr": confusion.fnr,
        "hits_in_top_k": hits_in_top_k(areas["score"].to_numpy(), truth.unusual),
        "wall_seconds": round(run["wall_seconds"], 3),
        "max_rhat": np.max([fit.max_rhat for fit in fits]) if fits else None,
        "min_ess": np.min([fit.min_ess for fit in fits]) if fits else None,
        "divergences": sum(fit.divergences for fit in fits) if fits else None,
        "converged": run["converged"] if fits else None,
    }


def compare(runs: Mapping[str, list[str]], truths: Mapping[str, Truth]) -> pd.DataFrame:
    rows = [score_run(name, run, truths[name]) for name, files in runs.items() for run in files]
    kinds = {"max_rhat": float, "min_ess": float, "divergences": "Int64", "converged": "boolean"}
    return pd.DataFrame(rows).astype(kinds)


def escape_latex(text: str) -> str:
    return re.sub(r"[\\~^&%$#_{}]", lambda m: _LATEX_SPECIAL.get(m[0], "\\" + m[0]), text)


def latex_table(comparison: pd.DataFrame) -> str:
    """Return the comparison as a LaTeX tabular environment, for use with the booktabs package."""
    lines = [
        r"\begin{tabular}{llrrr}",
        r"\toprule",
        r"Data & Method & False-positive rate (\%) & False-negative rate (\%) & Wall time (s) \\",
    ]
    failed = ~comparison["converged"].fillna(True)
    for dataset, rows in comparison.groupby("dataset", sort=False):
        lines.append(r"\midrule")
        for index, row in rows.iterrows():
            rates = ["--" if np.isnan(rate) else f"{100 * rate:.1f}" for rate in (row.fpr, row.fnr)]
            method = escape_latex(row.method) + (r"$^\dagger$" if failed[index] else "")
            cells = [escape_latex(str(dataset)), method, *rates, f"{row.wall_seconds:.1f}"]
            lines.append(" & ".join(cells) + r" \\")
    lines.append(r"\bottomrule")
    if failed.any():
        lines.append(r"\multicolumn{5}{l}{$^\dagger$ A fit did not converge.} \\")
    return "\n".join([*lines, r"\end{tabular}", ""])
