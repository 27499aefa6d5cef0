"""What a study's report says first, and its warnings with the repeats merged."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import pandas as pd

from offtrend.errors import counted

# A whole number may be an area's name, and is never merged.
_FIGURE = re.compile(r"(-?\d+\.\d+)")
_DIAGNOSTICS = re.compile(r" \([^)]*(R-hat|ESS|E-BFMI|divergent)[^)]*\)")


def totals(comparison: pd.DataFrame) -> pd.DataFrame:
    """Return each method's errors over all data sets and its mean time for one, the best first."""
    rows = comparison.assign(
        missed=comparison["unusual"] - comparison["true_positives"],
        converged=comparison["converged"].astype("boolean").fillna(True),
    )
    table = rows.groupby("method", sort=False).agg(
        unusual=("unusual", "sum"),
        missed=("missed", "sum"),
        false=("false_positives", "sum"),
        seconds=("wall_seconds", "mean"),
        converged=("converged", "all"),
    )
    return table.assign(errors=table["missed"] + table["false"]).sort_values(["errors", "seconds"])


def finding(comparison: pd.DataFrame) -> list[str]:
    """Return sentences on which method erred least. One whose fit failed is named, not ranked."""
    table = totals(comparison)
    sound = table[table["converged"]]
    sentences = []
    if len(sound):
        best = sound[sound["errors"] == sound["errors"].iloc[0]]
        name, first = best.index[0], best.iloc[0]
        record = (
            f"missed {first['missed']} of {counted(first['unusual'], 'unusual area')} and flagged "
            f"{counted(first['false'], 'ordinary one')}, in {_time(first['seconds'])} a data set."
        )
        if len(sound) == 1:
            sentences = [f"{name} {record}"]
        elif len(best) == 1:
            sentences = [f"{name} made the fewest errors.", f"It {record}"]
        else:
            tie = f"{in_words(list(best.index))} tied for the fewest errors."
            sentences = [tie, f"The quickest of them, {name}, {record}"]
        for name, row in sound.iloc[len(best) :].head(1).iterrows():
            errors = counted(row["errors"], "error")
            sentences.append(f"Next was {name}, with {errors} in {_time(row['seconds'])}.")
    if failed := list(table.index[~table["converged"]]):
        verb = "is" if len(failed) == 1 else "are"
        sentences.append(f"{in_words(failed)} did not converge, and {verb} not ranked.")
    return sentences


def merged_warnings(warnings: Iterable[tuple[str, str, str]]) -> list[tuple[str, str]]:
    """Merge repeated warnings, and return for each the runs that it applies to and its text.

    Each of `warnings` is a data set, a method and a text.

    Warnings are the same if they differ only in the method and in figures, which become ranges.
    A fit's diagnostics are left to the table of them.
    """
    figures = defaultdict(list)
    methods: dict[tuple[str, ...], dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for dataset, method, text in warnings:
        text = re.sub(r"(^|\. )[\w-]+ (does not allow|cannot use)", r"\1The method \2", text)
        parts = _FIGURE.split(_DIAGNOSTICS.sub("", text))
        wording = tuple(parts[::2])
        figures[wording].append(parts[1::2])
        methods[wording][dataset].append(method)
    merged = []
    for wording, rows in figures.items():
        ranges = [_range(values) for values in zip(*rows, strict=True)]
        text = "".join(x + y for x, y in zip(wording, [*ranges, ""], strict=True))
        merged.append((_whose(methods[wording]), text))
    return merged


def in_words(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _whose(by_dataset: dict[str, list[str]]) -> str:
    datasets = defaultdict(list)
    for dataset, methods in by_dataset.items():
        datasets[in_words(list(dict.fromkeys(methods)))].append(dataset)
    return "; ".join(f"{who}, on the {in_words(where)} data" for who, where in datasets.items())


def _range(values: Sequence[str]) -> str:
    low, high = min(values, key=float), max(values, key=float)
    return low if low == high else f"{low} to {high}"


def _time(seconds: float) -> str:
    return f"{seconds:,.0f} s" if seconds >= 9.95 else f"{seconds:.2g} s"
